"""The functions of a distribution's law, each in a form that is accurate in floats.

The log-density and its slopes are tried against the model at high precision. Tails and quantiles
are then tried against quadrature of that density, which takes their place where none passes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from symloss.codegen.distribution.axis import Axis
from symloss.codegen.distribution.truth import Sample, Truth, trial_values
from symloss.codegen.printing.functions import function_source
from symloss.codegen.printing.printer import UnprintableError
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.model import Distribution, ModelError
from symloss.derive.symbols import z
from symloss.derive.tools.inversion import invert
from symloss.derive.tools.special import Special
from symloss.numeric.runtime.core import stable
from symloss.numeric.runtime.core.stable import Formula
from symloss.numeric.runtime.distribution.density import _Density, _LawKernels
from symloss.numeric.runtime.distribution.frozen import _MOSTLY, _Member

# For a log-density: (relative error, the largest |z| tried, the least log-density tried).
DEMANDS = (
    (1e-13, np.inf, -np.inf),
    (1e-11, np.inf, -np.inf),
    (1e-11, 700, -600),
    (1e-11, 30, -600),
)
# For a tail, its slopes and its second derivatives.
TAIL_TOLERANCES = (3e-13, 3e-13, 1e-9)
LOG_TAILS = np.array([-0.7, -1.4, -2.2, -3.0, -7.0, -16.0, -45.0, -160.0])
# Quadrature probes this far, and would take an overflow for a density that rises again.
FAR = np.outer([-1, 1], 10.0 ** np.array([3.5, 5, 8, 13, 21, 43])).ravel()
LARGEST_GAP = 1e-9
DOCS = ("", ", and its slopes in PARAMETERS", ", its slopes, and its second derivatives")

depth = sp.Symbol("depth", real=True)


class Digamma(Special):
    text, code = "digamma", "special.psi"


class Zeta(Special):
    text, code = "zeta", "special.zeta"


@dataclass(frozen=True)
class Kernel:
    name: str
    source: str
    function: Formula


class LawKernels:
    """What the record `_LawKernels` needs. Raises ModelError if the model is not a law."""

    def __init__(self, law: Distribution) -> None:
        self.law, self.symbols = law, [*law.parameters, *law.known]
        self.bounds = tuple(
            (float(law.bounds[one][0]), float(law.bounds[one][1])) for one in law.parameters
        )
        trials = trial_values(law)
        self.axis = Axis(law, trials[0])
        self.truth = Truth(law, self.axis.pdf)
        samples = [self.truth.sample(tuple(values.values())) for values in trials]
        with np.errstate(all="ignore"):
            log_pdf, self.exact = self._density(samples)
            self.plain = dict(self._plain(log_pdf))
            plain: Any = {field: one.function for field, one in self.plain.items()}
            record = _LawKernels(self.bounds, tuple(one.function for one in self.exact), **plain)
            members = [_Member(record, tuple(map(np.float64, one.values))) for one in samples]
            # A harsh trial may put the mass farther out than floats can follow.
            self.members = [one for one in members if self._is_law(one, one is members[0])]
            self.points = [self._points(member) for member in self.members]
            self.tails = {side: self._tail(side) for side in (-1, 1)}
            self.inverse = self._inverse()

    @property
    def all(self) -> list[Kernel]:
        tails = [kernel for _, kernels, _ in self.tails.values() for kernel in kernels]
        return [*self.exact, *tails, *filter(None, [self.inverse]), *self.plain.values()]

    def _density(self, samples: list[Sample]) -> tuple[sp.Expr, list[Kernel]]:
        tried: list[tuple[sp.Expr, list[Kernel]]] = []

        def proposals() -> Iterator[tuple[sp.Expr, list[Kernel]]]:
            yield from tried
            for formula in fresh:
                if all(formula != known for known, _ in tried):
                    tried.append((formula, self._exact(formula)))
                    yield tried[-1]

        fresh = self.axis.log_densities()
        for tolerance, reach, least in DEMANDS:
            for formula, kernels in proposals():
                if kernels and all(
                    self._agrees(kernels, one, tolerance, reach, least) for one in samples
                ):
                    if reach < np.inf:
                        formula = sp.Piecewise((formula, z**2 < reach**2), (sp.nan, True))
                    return formula, self._exact(formula)
        raise ModelError(
            f"no form of the density of {self.law.name} was found that NumPy and SciPy compute "
            "accurately; give it as `pdf=`, a product of factors that are each positive"
        )

    def _exact(self, formula: sp.Expr) -> list[Kernel]:
        return self._by_depth("exact", formula, "log f(z), the log-density of Z")

    def _agrees(
        self, kernels: list[Kernel], sample: Sample, tolerance: float, reach: float, least: float
    ) -> bool:
        exact = tuple(one.function for one in kernels)
        unused: Any = [lambda *_: (0, np.inf)] * 5
        record = _LawKernels(self.bounds, exact, *unused)
        member = _Density(record, tuple(map(np.float64, sample.values)))
        truth, level = sample.terms, sample.terms[0]
        units = abs(truth[:, level > level.max() - 4]).max(axis=1, keepdims=True)
        allowed = tolerance * (abs(truth) + units + (np.arange(len(truth)) == 0)[:, None] * 4)
        allowed[1:] *= 4 + abs(level)
        close = abs(_rows(member.exact_terms, sample.points, 1) - truth) <= allowed
        if (_rows(member.exact_terms, FAR[abs(FAR) < reach], 0) > level.max()).any():
            return False
        return bool(close[:, (abs(sample.points) < reach) & (level > least)].all())

    def _plain(self, log_pdf: sp.Expr) -> Iterator[tuple[str, Kernel]]:
        axis = self.axis
        h = axis.plain(self.law.h)
        size = axis.by_branch(log_pdf, _size)
        for field, inputs, formula, doc in (
            ("support", [], sp.Tuple(*self.law.support), "The ends of the support."),
            ("kinks", [], sp.Tuple(*sp.ordered(axis.kinks)), "Where a formula of the law changes."),
            ("size", [z], size, "The size of the terms that may cancel in log f(z)."),
            ("h", [z], h, "h at the loss that z stands for."),
            ("h_slope", [z], h.diff(z), "The derivative of h in z."),
        ):
            kernel = self._kernel(f"_law_{field}", inputs, formula, doc)
            if kernel is None:
                raise ModelError(f"NumPy and SciPy cannot compute {formula}, in {self.law.name}")
            yield field, kernel

    def _is_law(self, member: _Member, is_first: bool) -> bool:
        def weighted(law: _Member, point: Any) -> list[Any]:
            level, *slopes = law.exact_terms(point, 1)
            return [np.exp(level) * one for one in (1, *slopes, *map(np.square, slopes))]

        values, count = member.values, len(self.law.parameters)
        total, *sums = member.integrate(weighted, -np.inf, np.inf)
        if np.isnan(total + sum(sums)) and not is_first:
            return False
        if not abs(total - 1) < LARGEST_GAP:
            found = f"{total:.10g}, not 1" if np.isfinite(total) else "not finite"
            raise self.truth.refusal(values, f"has a density whose integral is {found}")
        for symbol, mean, square in zip(self.law.parameters, sums, sums[count:], strict=False):
            if not abs(mean) < 100 * LARGEST_GAP * np.sqrt(square):
                raise ModelError(
                    f"the density of {self.law.name} has a jump or an end that moves with "
                    f"{symbol}. The likelihood is then not regular: list {symbol} under `known`"
                )
        for kind, formula in self.axis.formulas.items():
            for above in (0.9, 0.5, 0.1) * (kind != "pdf"):
                point = member.inverse_log_sf(np.log(above))
                typed = self.truth.probability(formula, point, values)
                if not abs(typed - (above if kind == "survival" else 1 - above)) < LARGEST_GAP:
                    fault = f"has a {kind} that is not the integral of its density"
                    raise self.truth.refusal(values, fault, point)
        if not np.isfinite(member.h(member.inverse_log_sf(np.log([0.999, 0.5, 0.001])))).all():
            raise self.truth.refusal(values, f"has no real h = {self.law.h} for some losses")
        return True

    def _points(self, member: _Member) -> np.ndarray:
        points = member.inverse_log_sf(np.append(LOG_TAILS, np.log1p(-np.exp(LOG_TAILS))))
        return points[abs(points) < 500]

    def _tail(self, side: int) -> tuple[sp.Expr | None, list[Kernel], bool]:
        """The formula, its kernels as deep as they pass, and whether it passes on both sides."""
        name, sign = ("above", ">") if side > 0 else ("below", "<=")
        truths = [
            _rows(member.tail_terms, side, points, 2)
            for member, points in zip(self.members, self.points, strict=True)
        ]
        best: tuple[sp.Expr | None, list[Kernel], bool] = None, [], False
        for formula in dict.fromkeys(self.axis.log_tails(side)):
            kernels = self._by_depth(name, formula, f"log P(Z {sign} z)")
            near, whole = (self._depths_passed(kernels, truths, one) for one in (False, True))
            if (near, whole == near) > (len(best[1]), best[2]) and near:
                best = formula, kernels[:near], whole == near
            if whole == len(DOCS):
                break
        return best

    def _depths_passed(self, kernels: list[Kernel], truths: list[np.ndarray], whole: bool) -> int:
        count = len(self.law.parameters)
        for level, kernel in enumerate(kernels):
            for member, points, truth in zip(self.members, self.points, truths, strict=True):
                values = _rows(kernel.function, points, *member.values)
                rows = slice((0, 1, 1 + count)[level], len(values))
                # Near a probability of 1, all is as small as its complement.
                small = np.minimum(-truth[0], 1)
                slopes = abs(truth[1 : 1 + count, :3]).max(axis=1)
                bends = list(map(np.prod, combinations_with_replacement(slopes, 2)))
                unit = np.array([1, *slopes, *bends])[rows, None]
                size = 4 + abs(member.log_pdf(points)) + member.size(points) / 20
                allowed = TAIL_TOLERANCES[level] * (abs(truth[rows]) + unit * small) * size
                close = abs(values[rows] - truth[rows]) <= allowed
                # Far out, a formula may give up: quadrature then takes over.
                close |= ~np.isfinite(values.sum(axis=0)) & (small * np.exp(truth[0]) < 1e-6)
                if not close[:, whole | (truth[0] < _MOSTLY)].all():
                    return level
        return len(kernels)

    def _inverse(self) -> Kernel | None:
        for side in 1, -1:
            formula, _, whole = self.tails[side]
            level = depth if side > 0 else sp.Function("_log1m_exp")(depth)
            inverse = invert(formula, z, level) if whole else None
            doc = "The z at which log P(Z > z) is `depth`."
            kernel = inverse and self._kernel("_law_inverse", [depth], inverse, doc)
            if kernel and all(
                np.allclose(
                    _rows(kernel.function, member.log_sf(points), *member.values),
                    points,
                    1e-11,
                    1e-11,
                )
                for member, points in zip(self.members, self.points, strict=True)
            ):
                return kernel
        return None

    def _by_depth(self, name: str, formula: sp.Expr, doc: str) -> list[Kernel]:
        """The formula alone, then with more derivatives, as far as NumPy and SciPy have them."""
        parameters, kernels, terms = self.law.parameters, [], [formula]
        for level, ending in enumerate(DOCS):
            if level == 1:
                terms += [formula.diff(one) for one in parameters]
            if level == 2:
                pairs = combinations_with_replacement(range(len(parameters)), 2)
                terms += [terms[1 + i].diff(parameters[j]) for i, j in pairs]
            kernel = self._kernel(
                f"_{name}_terms_{level}", [z], sp.Tuple(*terms), f"{doc}{ending}."
            )
            if kernel is None:
                break
            kernels.append(kernel)
        return kernels

    def _kernel(self, name: str, inputs: list[sp.Symbol], result: sp.Basic, doc: str) -> Any:
        if result.has(sp.Derivative, sp.Subs, sp.Integral, sp.meijerg, sp.zoo):
            return None
        taken = set(map(str, self.symbols))
        names = (one for one in sp.numbered_symbols("term_", start=1) if one.name not in taken)
        steps = Steps()
        steps.definitions, (result,) = sp.cse([result.replace(sp.polygamma, _polygamma)], names)
        try:
            source = function_source(name, [*inputs, *self.symbols], result, steps=steps, doc=doc)
        except UnprintableError:
            return None
        scope = dict(vars(stable))
        exec(source, scope)
        return Kernel(name, source, scope[name])


def _size(total: sp.Expr) -> sp.Expr:
    terms = [term for term in sp.Add.make_args(total) if not term.is_number]
    return sp.Add(*(sp.Abs(term, evaluate=False) for term in terms))


def _polygamma(order: sp.Integer, v: sp.Expr) -> sp.Expr:
    """SciPy's own polygamma is ten times as slow."""
    return (
        Digamma(v) if order == 0 else (-1) ** (order + 1) * sp.factorial(order) * Zeta(order + 1, v)
    )


def _rows(function: Formula, *arguments: Any) -> np.ndarray:
    """The results one row each, or NaN if generated code could not compute them."""
    (points,) = (one for one in arguments if np.ndim(one))
    try:
        results = function(*arguments)
    except (ArithmeticError, AttributeError, NameError, TypeError, ValueError):
        return np.full((1, len(points)), np.nan)
    rows = np.array(
        np.broadcast_arrays(points, *([results] if hasattr(results, "shape") else results))
    )[1:]
    return rows * np.nan if np.iscomplexobj(rows) else rows
