"""The functions that a notation's meanings may call, in the table `FUNCTIONS`.

A *notation* is the user's file that gives each symbol of a paper a *meaning*: a formula such as
cdf(x), in the quantities of a model.

Most stand for a quantity that is derived from the model, such as cdf(x), moment(k) or covariance().
An argument that a meaning leaves out takes the value of the same name in its scope: moment(1) uses
the scope's theta, sigma, a, b and method, and moment(1, a=0) overrides one of them.

Each function takes a `Call`, which looks those names up, and then its positional arguments.
docs/notation.md lists them for users.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.composite import composite
from symloss.derive.mathematics.distribution_binding import distribution_law
from symloss.derive.mathematics.measure import Measure
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.reading.options import OptionError
from symloss.derive.tools.step_budget import untraced
from symloss.verify.audit.errors import is_refusal
from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.notated import order_statistics
from symloss.verify.audit.meaning.notated.calculus import bound_variable, differentiate
from symloss.verify.audit.meaning.notated.special_functions import SPECIAL_FUNCTIONS
from symloss.verify.audit.meaning.values import OutOfRange, Value, number, variable, whole
from symloss.verify.latex.bounds import Unreadable

if TYPE_CHECKING:
    from symloss.verify.audit.meaning.notated.scope import Scope

# Where in its range, from 0 to 1, a variable is drawn.
LEVEL = sp.Dummy("level", real=True)
CONSTANTS = {"inf": sp.oo, "pi": sp.pi, "undefined": values.UNDEFINED}

# The methods of a `Derivation` that a meaning may call by their own names.
DERIVED = (
    *("c", "c_star", "c_derivative", "moment", "moment_covariance", "moment_gradient", "jacobian"),
    *("covariance", "are", "log_likelihood", "score", "fisher", "limited_mean", "lev", *WEIGHTINGS),
)
# The notation's names for a method's arguments, where they differ.
_POLICY_NAMES = {"deductible": "d", "limit": "u", "coinsurance": "c", "shift": "w0"}
# The arguments that may be given by position, and those that are words.
_LEADING = ("k", "x", "w", "p")
_OPTIONS = ("method", "payment", "parameters", "wrt")
_COMPOSITE_PARTS = ("theta", "weight", "body_pdf", "body_cdf", "tail_pdf", "tail_sf", "pdf", "cdf")
_OBSERVATION = sp.Dummy("i", integer=True)


class WrongArguments(Exception):
    """The notation calls a function with too many or too few arguments, or an unknown keyword."""


def call_checked(function: Callable[..., Value], *arguments: Any) -> Value:
    """`function(*arguments)`. A wrong count raises WrongArguments, so that a TypeError is a bug."""
    if inspect.isfunction(function) and not untraced(0, _accepts, function, len(arguments)):
        raise WrongArguments
    return function(*arguments)


@cache
def _accepts(function: Callable[..., Value], count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    return True


class Estimate(NamedTuple):
    """What the symbol of an estimator, such as theta-hat, estimates, and how."""

    parameter: str
    method: str
    payment: str


class Moment(NamedTuple):
    """A population moment. `slopes()` gives each parameter with its derivative in the moment."""

    order: int
    slopes: Callable[[], list[tuple[sp.Symbol, sp.Expr]]]


@dataclass(frozen=True)
class Call:
    """One call in a meaning. `get` gives a keyword of the call, or else the scope's value."""

    scope: "Scope"
    get: Callable[[str], Value]
    keywords: Mapping[str, Value]

    def word(self, name: str) -> str:
        if not isinstance(value := self.get(name), str):
            raise Unreadable(f"the notation must give {name} as a word in single quotes")
        return value

    @property
    def parameters(self) -> list[str]:
        """The names of the variables that are estimated."""
        law = self.scope.derivation
        return [symbol.name for symbol in law.law_symbols.values()][: law.count] or [
            "theta",
            "sigma",
        ]

    @property
    def law_arguments(self) -> list[sp.Expr]:
        """The last arguments of a Distribution's functions. A family's have none."""
        return [
            number(self.get(symbol.name)) for symbol in self.scope.derivation.law_symbols.values()
        ]

    def truncation(self, name: str) -> sp.Expr:
        """The truncation point t, gamma or d. Per loss there is none, unless the call gives one."""
        complete = name not in self.keywords and self.word("payment") == "per-loss"
        return -sp.oo if complete else number(self.get(name))


def derived(name: str, call: Call, *leading: Value) -> Value:
    """The quantity that the derivation's method `name` gives for this call."""
    derivation = call.scope.derivation
    if (method := getattr(derivation, name, None)) is None:
        raise Unreadable(f"the model {derivation.model.name} has no {name}()")
    arguments = _arguments(name, call, leading)
    try:
        result = method(**arguments)
    except ValueError as error:
        if isinstance(error, OptionError) and error.option == "k":
            raise OutOfRange(str(error)) from None
        if not is_refusal(error):
            raise
        raise Unreadable(str(error)) from None
    if name == "moment":
        # A paper may differentiate by it, so the scope learns how the parameters depend on it.
        order = arguments.pop("k")

        def slopes() -> list[tuple[sp.Symbol, sp.Expr]]:
            parameters = map(arguments.get, derivation.law_symbols or ("theta", "sigma"))
            column = derivation.jacobian(**arguments)[:, order - 1]
            return list(zip(parameters, column, strict=False))

        call.scope.moments[result] = Moment(order, slopes)
    return sp.ImmutableMatrix(result) if values.is_matrix(result) else result


def _arguments(name: str, call: Call, leading: Sequence[Value]) -> dict[str, Any]:
    """Every argument of the method `name`, each checked to be a number or a word."""
    derivation = call.scope.derivation
    wanted = [key for key in derivation.keywords(name) if key != "gradient"]
    positional = dict(zip((key for key in _LEADING if key in wanted), leading, strict=False))
    if len(positional) < len(leading) or not {*call.keywords} <= {*wanted, *_OPTIONS, "measure"}:
        raise WrongArguments
    arguments: dict[str, Any] = {}
    for key in wanted:
        is_given = key in call.keywords
        if key in positional:
            arguments[key] = number(positional[key])
        elif key in derivation.law_symbols:
            arguments[key] = number(call.get(key if is_given else derivation.law_symbols[key].name))
        elif key in _OPTIONS:
            if key != "parameters" or is_given:
                arguments[key] = call.word(key)
        elif key in ("t", "gamma") and "payment" not in wanted:
            arguments[key] = call.truncation(key)
        else:
            arguments[key] = number(call.get(key if is_given else _POLICY_NAMES.get(key, key)))
    if "k" in arguments:
        arguments["k"] = whole(arguments["k"])
    if arguments.get("method") == "mle" and name == "covariance":
        arguments |= {"a": 0, "b": 0}
    return arguments


def _law_of(scale: str, part: str) -> Callable[[Call, Value], sp.Expr]:
    """The cdf, pdf or quantile of the loss W, or of X = log(W - w0)."""

    def function(call: Call, at: Value) -> sp.Expr:
        law, point = call.scope.derivation, sp.Dummy(real=True)
        if law.law_symbols:
            if scale != "loss":
                raise Unreadable(f"a Distribution has no {scale}_{part}(); use {part}()")
            return _standard(part)(call, at)
        theta, sigma, shift = (number(call.get(name)) for name in ("theta", "sigma", "w0"))
        if part == "quantile":
            x = theta + sigma * law.quantile(number(at))
            return shift + sp.exp(x) if scale == "loss" else x
        z = ((sp.log(point - shift) if scale == "loss" else point) - theta) / sigma
        formula = law.cdf(z) if part == "cdf" else law.cdf(z).diff(point)
        return formula.xreplace({point: number(at)})

    return function


def _estimate(call: Call, parameter: Value) -> sp.Symbol:
    """The symbol of an estimator. At a point, it has the value of its parameter."""
    names = call.parameters if call.law_arguments else [*call.parameters, "gamma"]
    if parameter not in names:
        raise Unreadable(f"estimate() takes one of {', '.join(map(repr, names))}")
    estimate = Estimate(parameter, call.word("method"), call.word("payment"))
    symbol = variable(" ".join(estimate))
    call.scope.estimates[symbol] = estimate
    return symbol


def asymptotic_covariance(scope: "Scope", estimates: Value) -> sp.Matrix:
    """n times the covariance of as many estimates as the model has parameters.

    They may be functions of the parameters, as gamma is, so this is the delta method: J S J'.
    """
    symbols = _listed(estimates)
    found = [scope.estimates.get(symbol) for symbol in symbols]
    kinds = {(estimate.method, estimate.payment) if estimate else None for estimate in found}
    if len(found) != scope.derivation.count or len(kinds) > 1 or not found[0]:
        raise values.Undecidable("these are not the estimates of one method and payment")
    call = _call_for(scope, found[0])
    parameters = list(map(call.get, call.parameters))
    jacobian = sp.Matrix(
        [[differentiate(scope, symbol, by) for by in parameters] for symbol in symbols]
    )
    return jacobian * derived("covariance", call) * jacobian.T


def _call_for(scope: "Scope", estimate: Estimate) -> Call:
    """A call with the method and the payment of `estimate`."""
    options = {"method": estimate.method, "payment": estimate.payment}
    return Call(scope, lambda name: scope.lookup(name, options), options)


def _listed(estimates: Value) -> sp.Tuple:
    return estimates if isinstance(estimates, sp.Tuple) else sp.Tuple(estimates)


def _efficiency(call: Call, estimates: Value, benchmark: Value) -> sp.Expr:
    """The asymptotic relative efficiency: (det S_benchmark / det S)^(1/k), for k parameters."""
    scope = call.scope
    covariance = asymptotic_covariance(scope, estimates)
    of_benchmark = asymptotic_covariance(scope, benchmark)
    first, second = (scope.estimates[_listed(symbols)[0]] for symbols in (estimates, benchmark))
    if second == first._replace(method="mle") and first.method != "mle":
        return derived("are", _call_for(scope, first))
    ratio = values.determinant(of_benchmark) / values.determinant(covariance)
    return sp.root(ratio, covariance.rows)


def _ordered(call: Call, index: Value, rotation: Value = sp.S.Zero) -> sp.Expr:
    """An order statistic of the sample that `order_statistics.py` makes for the point."""
    if call.law_arguments:
        raise values.Undecidable("no sample is made for a Distribution")
    function = order_statistics.order_statistic(
        call.scope.derivation, call.word("payment"), call.word("method")
    )
    return function(*map(number, (index, rotation, *map(call.get, order_statistics.ARGUMENTS))))


def _observation(call: Call, index: Value = _OBSERVATION) -> sp.Expr:
    """An observation of that sample, in an order that is not sorted."""
    return _ordered(call, index, call.get("rotation"))


def _measure_name(call: Call) -> str:
    if (name := call.word("measure")) not in WEIGHTINGS:
        raise Unreadable(f"measure must be one of {', '.join(WEIGHTINGS)}")
    return name


def _measure(call: Call) -> tuple[Measure, dict[sp.Symbol, sp.Expr]]:
    """The weighting of a risk measure, and the values of its a, b and p."""
    names = {getattr(sym, key): number(call.get(key)) for key in "abp"}
    return WEIGHTINGS[_measure_name(call)], names


def _weight(call: Call, level: Value) -> sp.Expr:
    """A risk measure's weight function at a probability level."""
    measure, names = _measure(call)
    inside = (measure.lower <= sym.s) & (sym.s <= measure.upper)
    return sp.Piecewise((measure.weight, inside), (0, True)).xreplace(
        names | {sym.s: number(level)}
    )


def _point_mass(call: Call, index: Value, part: int) -> sp.Expr:
    """The level (`part` 0) or the size (`part` 1) of one of a risk measure's point masses."""
    measure, names = _measure(call)
    if not 1 <= whole(index) <= len(measure.masses):
        raise OutOfRange(f"the measure has no point mass {index}")
    return measure.masses[whole(index) - 1][part].xreplace(names)


def _composite(call: Call, name: Value, part: Value, at: Value = sp.nan) -> sp.Expr:
    """A part of a composite model, such as its weight or its cdf, in the scope's variables."""
    if name not in ("lnpai", "lngpd") or part not in (*_COMPOSITE_PARTS, "log_likelihood"):
        raise Unreadable(
            f"composite() takes 'lnpai' or 'lngpd', then one of {', '.join(_COMPOSITE_PARTS)}"
        )
    # This is the model's own work, which ends.
    model = untraced(0, composite, name)
    formula = (
        untraced(0, model.log_likelihood, call.word("payment"))
        if part == "log_likelihood"
        else untraced(0, getattr, model, part)
    )
    spelling = {"w_0": "w0", "x_0": "x0", "lambda": "lam", "w": "weight"}
    names = {
        symbol: call.get(spelling.get(symbol.name, symbol.name))
        for symbol in formula.free_symbols - {sym.x}
    }
    return formula.xreplace(
        {symbol: number(value) for symbol, value in (names | {sym.x: at}).items()}
    )


def _plain(function: Callable[..., Value]) -> Callable[..., Value]:
    """A function of numbers alone, which needs nothing from the `Call`."""
    return lambda _, *arguments: call_checked(function, *map(number, arguments))


def _standard(name: str) -> Callable[[Call, Value], sp.Expr]:
    """The model's cdf, sf, pdf or quantile. A family's is that of its standard variable."""
    return lambda call, at: getattr(call.scope.derivation, name)(number(at), *call.law_arguments)


def _delta(call: Call, level: Value) -> sp.Expr:
    """The quantile Delta_s of the truncated law."""
    law = call.scope.derivation
    if not call.law_arguments:
        return law.delta(number(level), call.truncation("gamma"))
    if (cut := call.truncation("d")) == -sp.oo:
        return law.quantile(number(level), *call.law_arguments)
    return law.delta(number(level), cut, *call.law_arguments)


def _score(kinds: str) -> Callable[[Call, Value, Value], sp.Expr]:
    """A Distribution's score in one parameter: that of its density, or of its tail."""

    def function(call: Call, index: Value, at: Value) -> sp.Expr:
        if not call.law_arguments:
            raise Unreadable("only a Distribution has density_score() and tail_score()")
        if not 1 <= whole(index) <= call.scope.derivation.count:
            raise OutOfRange(f"there is no parameter {index}")
        scores = getattr(distribution_law(call.scope.derivation.model.family), kinds)
        return scores[whole(index) - 1](number(at), *call.law_arguments)

    return function


def _integral(integrand: sp.Expr, by: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if not by.is_Symbol:
        raise Unreadable("integral() takes an integrand, a variable and two limits")
    point = next(symbol for symbol in map(bound_variable, count()) if not integrand.has(symbol))
    return sp.Integral(integrand.xreplace({by: point}), (point, lower, upper))


def _matrix(_: Call, *rows: Value) -> sp.ImmutableMatrix:
    if not all(isinstance(row, Sized) for row in rows):
        raise WrongArguments
    return values.matrix(rows)


def _method(name: str) -> Callable[..., Value]:
    return lambda call, *leading: derived(name, call, *leading)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _standard(name) for name in ("cdf", "sf", "pdf", "quantile")},
    "delta": _delta,
    "density_score": _score("scores"),
    "tail_score": _score("tail_scores"),
    "integral": _plain(_integral),
    **{name: _plain(kind) for name, kind in SPECIAL_FUNCTIONS.items()},
    **{
        f"{scale}_{part}": _law_of(scale, part)
        for scale in ("loss", "log_loss")
        for part in ("cdf", "pdf", "quantile")
    },
    **{name: _method(name) for name in DERIVED},
    "estimate": _estimate,
    "efficiency": _efficiency,
    "observation": _observation,
    "ordered": _ordered,
    "total": lambda call, term: sp.Sum(number(term), (_OBSERVATION, 1, number(call.get("n")))),
    "risk": lambda call: derived(_measure_name(call), call),
    "weight": _weight,
    "masses": lambda call: sp.Integer(len(_measure(call)[0].masses)),
    "level": lambda call, index: _point_mass(call, index, 0),
    "mass": lambda call, index: _point_mass(call, index, 1),
    "composite": _composite,
    "uniform": _plain(lambda low, high: low + (high - low) * LEVEL),
    "diff": lambda call, value, by: differentiate(call.scope, value, by),
    "where": lambda _, holds, then, other: sp.Piecewise(
        (number(then), values.condition(holds)), (number(other), True)
    ),
    "matrix": _matrix,
    "det": lambda _, value: values.determinant(value),
    "exp": lambda _, value: values.power(sp.E, value),
    "log": _plain(lambda value: sp.log(value)),
    "sqrt": _plain(lambda value: sp.sqrt(value)),
    "abs": _plain(sp.Abs),
    "floor": _plain(sp.floor),
    "min": lambda _, first, *others: values.extreme("min", (first, *others)),
    "max": lambda _, first, *others: values.extreme("max", (first, *others)),
}
