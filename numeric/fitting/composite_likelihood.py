"""The likelihood of a composite model, in coordinates that suit an optimiser."""

from types import ModuleType

import numpy as np

from symloss.numeric.fitting.sample import NoEstimateError, Sample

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

    def __init__(
        self, module: ModuleType, sample: Sample, logs: np.ndarray, counts: np.ndarray
    ) -> None:
        """The uncensored claims are `counts` at each of `logs`, on the scale of X."""
        self.module, self.sample = module, sample
        self.size = len(module.PARAMETERS)
        self._logs, self._counts = logs, counts
        policy = sample.policy
        self.shift = np.float64(policy.shift)
        self._losses = self.shift + np.exp(logs)
        truncated = sample.n if policy.truncated and policy.deductible > policy.shift else 0
        censored = [
            (module.below_terms, policy.deductible, sample.counts.below),
            (module.above_terms, policy.limit, sample.counts.at_limit),
            (module.above_terms, policy.deductible, -truncated),
        ]
        self._censored = [(terms, np.float64(at), count) for terms, at, count in censored if count]

    @classmethod
    def of(cls, module: ModuleType, sample: Sample) -> "CompositeLikelihood":
        logs, counts = np.unique(sample.exact, return_counts=True)
        if len(logs) <= (size := len(module.PARAMETERS)):
            raise NoEstimateError(
                f"no estimate exists: {size} parameters need more than {size} different "
                f"uncensored values, but there are {len(logs)}"
            )
        return cls(module, sample, logs, counts.astype(float))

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
        return CompositeLikelihood(
            self.module, self.sample, *map(np.concatenate, (points, weights))
        )

    def parameters(self, point: np.ndarray) -> np.ndarray:
        """sigma, x0, alpha and, for LNGPD, lam."""
        sigma, span, alpha, *rho = np.exp(point)
        x0 = self.shift + span
        return np.array([sigma, x0, alpha, *(each * (alpha + 1) * span - x0 for each in rho)])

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
        return matrix

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The NLL and its gradient."""
        law = (*self.parameters(point), self.shift)
        total = np.zeros(1 + self.size)
        for start in range(0, len(self._losses), _BLOCK):
            rows = slice(start, start + _BLOCK)
            total += (
                np.array(self.module.exact_terms(self._losses[rows], *law)) @ self._counts[rows]
            )
        for terms, at, count in self._censored:
            entries = np.array(terms(at, *law))
            # Truncation this far out subtracts logs so large that their difference is noise.
            total += np.nan if count < 0 and entries[0] < _LEAST_LOG_KEPT else count * entries
        if not np.isfinite(total).all():
            return np.inf, np.zeros(self.size)
        return -total[0], -total[1:] @ self.jacobian(point)

    def hessian(self, point: np.ndarray) -> np.ndarray:
        """By central differences of the gradient."""
        steps = _DIFFERENCE * min(1, np.exp(point[SIGMA])) * np.eye(self.size)
        rows = np.array([self(point + step)[1] - self(point - step)[1] for step in steps])
        return (rows + rows.T) / (4 * steps[0, 0])
