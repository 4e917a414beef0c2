"""The likelihood of a composite model, in coordinates that suit an optimiser."""

from collections.abc import Mapping
from copy import copy
from functools import partial
from types import ModuleType

import numpy as np

from symloss.numeric.fitting.samples.inputs import Real
from symloss.numeric.fitting.samples.rows import Points, terms_of
from symloss.numeric.fitting.samples.sample import NoEstimateError, Sample

# The order of the coordinates. LNPaI has the first three.
SIGMA, SPLICE, ALPHA, TAIL_SCALE = range(4)

_BLOCK = 16000
_BINS = 200
_DIFFERENCE = 1e-5
_LEAST_LOG_KEPT = -1000


class CompositeLikelihood:
    """The NLL of the losses, as a function of the logs of sigma, x0 - shift, alpha and rho.

    rho is (lam + x0) / ((alpha + 1) (x0 - shift)). No coordinate but the second has a unit, and
    an exponential tail, where alpha and lam grow together, lies along one axis.
    """

    def __init__(self, module: ModuleType, sample: Sample, held: Mapping[str, float]) -> None:
        self.module, self.sample, self.held = module, sample, held
        self.size = len(module.PARAMETERS)
        self.free = np.array([name not in held for name in module.PARAMETERS])
        self.shift = np.float64(sample.policy.shift)
        observed, truncation, self._log_widths = sample.rows.tally()
        telling = [len(group.x) for group in observed if group.kind in ("exact", "between")]
        # The ends of k groups can tell k shares, if a claim may lie outside them all.
        spare = sample.inexact.grouped > 0 and len(observed) > len(telling)
        if sum(telling) + spare <= (size := self.free.sum()):
            raise NoEstimateError(
                f"no estimate was sought: {size} parameters need more than {size} different "
                f"uncensored values or groups, but there are {sum(telling) + spare}"
            )
        self._logs = self._counts = np.empty(0)
        if observed[0].kind == "exact":
            _, self._logs, self._counts, *_ = observed.pop(0)
        self._losses = self._loss(self._logs)
        self._others = [self._in_losses(group, 1) for group in observed]
        self._others += [self._in_losses(group, -1) for group in truncation]

    def condensed(self) -> "CompositeLikelihood":
        """Nearly the same likelihood, at a cost that does not grow with the sample.

        Each narrow bin becomes the two points that keep its first three moments. They lie within
        the bin, and are exact in the body, where the log-density is quadratic.
        """
        logs, counts = self._logs, self._counts
        if len(logs) <= 4 * _BINS:
            return self
        by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
        starts = np.union1d(by_width, np.arange(_BINS) * len(logs) // _BINS)
        totals = np.add.reduceat(counts, starts)
        means = np.add.reduceat(counts * logs, starts) / totals
        lengths = np.diff(starts, append=len(logs))
        deviations = logs - np.repeat(means, lengths)
        second, third = (np.add.reduceat(counts * deviations**k, starts) / totals for k in (2, 3))
        spread = lengths > 1
        lean = third[spread] / second[spread] / 2
        half_gap = np.sqrt(second[spread] + lean**2)
        points, weights = [means[~spread]], [totals[~spread]]
        for side in (-1, 1):
            points.append(means[spread] + lean + side * half_gap)
            weights.append(totals[spread] * (1 - side * lean / half_gap) / 2)
        quick = copy(self)
        quick._logs, quick._counts = np.concatenate(points), np.concatenate(weights)
        quick._losses = self._loss(quick._logs)
        return quick

    def parameters(self, point: np.ndarray) -> np.ndarray:
        """sigma, x0, alpha and, for LNGPD, lam."""
        sigma, span, alpha, *rho = np.exp(point)
        x0 = self.shift + span
        # A held lam takes no notice of its coordinate.
        lam = (self.held.get("lam", each * (alpha + 1) * span - x0) for each in rho)
        return np.array([sigma, x0, alpha, *lam])

    def point(self, sigma: float, x0: float, alpha: float, *lam: float) -> np.ndarray:
        """The inverse of `parameters`."""
        span = x0 - self.shift
        return np.log([sigma, span, alpha, *((each + x0) / (alpha + 1) / span for each in lam)])

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """d parameters / d point."""
        values = np.exp(point)
        matrix = np.diag(values)
        if self.size > TAIL_SCALE:
            _, span, alpha, rho = values
            scale = rho * (alpha + 1) * span
            matrix[TAIL_SCALE, SPLICE:] = scale - span, rho * alpha * span, scale
        return matrix * self.free[:, None] * self.free

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The NLL and its gradient."""
        law = (*self.parameters(point), self.shift)
        total = np.zeros(1 + self.size)
        for start in range(0, len(self._losses), _BLOCK):
            rows = slice(start, start + _BLOCK)
            total += (
                np.array(self.module.loss_log_pdf_with_gradient(self._losses[rows], *law))
                @ self._counts[rows]
            )
        for kind, x, count, _, upper in self._others:
            entries = np.array(terms_of(partial(self._terms, law), self.size, kind, x, upper))
            # Truncation this far out subtracts logs so large that their difference is noise.
            lost = count.min() < 0 and entries[0].min() < _LEAST_LOG_KEPT
            total += np.nan if lost else np.dot(entries, count)
        if not np.isfinite(total).all():
            return np.inf, np.zeros(self.size)
        return -total[0] - self._log_widths, -total[1:] @ self.jacobian(point)

    def hessian(self, point: np.ndarray) -> np.ndarray:
        """By central differences of the gradient."""
        steps = _DIFFERENCE * min(1, np.exp(point[SIGMA])) * np.eye(self.size)
        rows = np.array([self(point + step)[1] - self(point - step)[1] for step in steps])
        return (rows + rows.T) / (4 * steps[0, 0])

    def _in_losses(self, group: Points, sign: int) -> Points:
        kind, x, weight, _, upper = group
        if upper is not None:
            return Points(kind, self._loss(x), sign * weight, upper=self._loss(upper))
        # Scalars are several times as fast as arrays of one.
        return Points(kind, self._loss(x).squeeze()[()], sign * weight.squeeze()[()])

    def _terms(self, law: tuple[Real, ...], kind: str, x: Real) -> Real:
        quantity = {"exact": "pdf", "below": "cdf", "above": "sf"}[kind]
        return getattr(self.module, f"loss_log_{quantity}_with_gradient")(x, *law)

    def _loss(self, x: np.ndarray) -> np.ndarray:
        return self.shift + np.exp(x)
