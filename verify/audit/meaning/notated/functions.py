"""The functions that a notation file may call. An argument left out is the name of that name."""

import inspect
from collections.abc import Callable, Mapping, Sized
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

DERIVED = (
    *("c", "c_star", "c_derivative", "moment", "moment_covariance", "moment_gradient", "jacobian"),
    *("covariance", "are", "log_likelihood", "score", "fisher", "limited_mean", "lev", *WEIGHTINGS),
)
_POLICY_NAMES = {"deductible": "d", "limit": "u", "coinsurance": "c", "shift": "w0"}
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
    parameter: str
    method: str
    payment: str


class Moment(NamedTuple):
    """`slopes()` gives each parameter with its derivative in this moment."""

    order: int
    slopes: Callable[[], list[tuple[sp.Symbol, sp.Expr]]]


@dataclass(frozen=True)
class Call:
    """`get` gives a keyword of the call or, without one, the scope's name of that name."""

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
        return [one.name for one in law.law_symbols.values()][: law.count] or ["theta", "sigma"]

    @property
    def of_the_law(self) -> list[sp.Expr]:
        """The last arguments of a Distribution's functions. A family's have none."""
        return [number(self.get(one.name)) for one in self.scope.derivation.law_symbols.values()]

    def truncation(self, name: str) -> sp.Expr:
        """t, gamma or d. Per loss, the moments are those of the complete law."""
        complete = name not in self.keywords and self.word("payment") == "per-loss"
        return -sp.oo if complete else number(self.get(name))


def derived(name: str, call: Call, *leading: Value) -> Value:
    """A method of the derivation, with every argument checked to be a number or a word."""
    derivation = call.scope.derivation
    if (method := getattr(derivation, name, None)) is None:
        raise Unreadable(f"the model {derivation.model.name} has no {name}()")
    own = {key: symbol.name for key, symbol in derivation.law_symbols.items()}
    wanted = [key for key in derivation.keywords(name) if key != "gradient"]
    first = [key for key in _LEADING if key in wanted]
    if len(leading) > len(first) or not {*call.keywords} <= {*wanted, *_OPTIONS, "measure"}:
        raise WrongArguments
    arguments: dict[str, Any] = {}
    for key in wanted:
        if key in first[: len(leading)]:
            arguments[key] = number(leading[first.index(key)])
        elif key in own:
            arguments[key] = number(call.get(key if key in call.keywords else own[key]))
        elif key in _OPTIONS:
            if key != "parameters" or key in call.keywords:
                arguments[key] = call.word(key)
        elif key in ("t", "gamma") and "payment" not in wanted:
            arguments[key] = call.truncation(key)
        else:
            arguments[key] = number(
                call.get(key if key in call.keywords else _POLICY_NAMES.get(key, key))
            )
    if "k" in arguments:
        arguments["k"] = whole(arguments["k"])
    if arguments.get("method") == "mle" and name == "covariance":
        arguments |= {"a": 0, "b": 0}
    try:
        result = method(**arguments)
    except ValueError as error:
        if isinstance(error, OptionError) and error.option == "k":
            raise OutOfRange(str(error)) from None
        if not is_refusal(error):
            raise
        raise Unreadable(str(error)) from None
    if name == "moment":
        order = arguments.pop("k")

        def slopes() -> list[tuple[sp.Symbol, sp.Expr]]:
            column = derivation.jacobian(**arguments)[:, order - 1]
            return list(zip(map(arguments.get, own or ("theta", "sigma")), column, strict=False))

        call.scope.moments[result] = Moment(order, slopes)
    return sp.ImmutableMatrix(result) if values.is_matrix(result) else result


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
    names = call.parameters + ["gamma"] * (not call.of_the_law)
    if parameter not in names:
        raise Unreadable(f"estimate() takes one of {', '.join(map(repr, names))}")
    estimate = Estimate(parameter, call.word("method"), call.word("payment"))
    symbol = variable(" ".join(estimate))
    call.scope.estimates[symbol] = estimate
    return symbol


def asymptotic_covariance(scope: "Scope", estimates: Value) -> sp.Matrix:
    """n times the covariance of as many estimates as the model has parameters."""
    found = [scope.estimates.get(one) for one in _listed(estimates)]
    kinds = {one and one[1:] for one in found}
    if len(found) != scope.derivation.count or len(kinds) > 1 or not found[0]:
        raise values.Undecidable("these are not the estimates of one method and payment")
    options = {"method": found[0].method, "payment": found[0].payment}
    call = Call(scope, lambda name: scope.lookup(name, options), options)
    parameters, estimates = list(map(call.get, call.parameters)), _listed(estimates)
    slopes = sp.Matrix([[differentiate(scope, one, by) for by in parameters] for one in estimates])
    return slopes * derived("covariance", call) * slopes.T


def _listed(estimates: Value) -> sp.Tuple:
    return estimates if isinstance(estimates, sp.Tuple) else sp.Tuple(estimates)


def _efficiency(call: Call, estimates: Value, benchmark: Value) -> sp.Expr:
    own, other = (asymptotic_covariance(call.scope, pair) for pair in (estimates, benchmark))
    first, second = (call.scope.estimates[_listed(one)[0]] for one in (estimates, benchmark))
    if second == first._replace(method="mle") and first.method != "mle":
        options = {"method": first.method, "payment": first.payment}
        return derived(
            "are", Call(call.scope, lambda name: call.scope.lookup(name, options), options)
        )
    return sp.root(values.determinant(other) / values.determinant(own), own.rows)


def _ordered(call: Call, index: Value, rotation: Value = sp.S.Zero) -> sp.Expr:
    if call.of_the_law:
        raise values.Undecidable("no sample is made for a Distribution")
    function = order_statistics.order_statistic(
        call.scope.derivation, call.word("payment"), call.word("method")
    )
    return function(*map(number, (index, rotation, *map(call.get, order_statistics.ARGUMENTS))))


def _observation(call: Call, index: Value = _OBSERVATION) -> sp.Expr:
    return _ordered(call, index, call.get("rotation"))


def _measure_name(call: Call) -> str:
    if (name := call.word("measure")) not in WEIGHTINGS:
        raise Unreadable(f"measure must be one of {', '.join(WEIGHTINGS)}")
    return name


def _measure(call: Call) -> tuple[Measure, dict[sp.Symbol, sp.Expr]]:
    names = {getattr(sym, key): number(call.get(key)) for key in "abp"}
    return WEIGHTINGS[_measure_name(call)], names


def _weight(call: Call, level: Value) -> sp.Expr:
    measure, names = _measure(call)
    inside = (measure.lower <= sym.s) & (sym.s <= measure.upper)
    return sp.Piecewise((measure.weight, inside), (0, True)).xreplace(
        names | {sym.s: number(level)}
    )


def _point_mass(call: Call, index: Value, part: int) -> sp.Expr:
    measure, names = _measure(call)
    if not 1 <= whole(index) <= len(measure.masses):
        raise OutOfRange(f"the measure has no point mass {index}")
    return measure.masses[whole(index) - 1][part].xreplace(names)


def _composite(call: Call, name: Value, part: Value, at: Value = sp.nan) -> sp.Expr:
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
        one: call.get(spelling.get(one.name, one.name)) for one in formula.free_symbols - {sym.x}
    }
    return formula.xreplace({one: number(value) for one, value in (names | {sym.x: at}).items()})


def _plain(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda _, *arguments: call_checked(function, *map(number, arguments))


def _standard(name: str) -> Callable[[Call, Value], sp.Expr]:
    return lambda call, at: getattr(call.scope.derivation, name)(number(at), *call.of_the_law)


def _delta(call: Call, level: Value) -> sp.Expr:
    law = call.scope.derivation
    if not call.of_the_law:
        return law.delta(number(level), call.truncation("gamma"))
    if (cut := call.truncation("d")) == -sp.oo:
        return law.quantile(number(level), *call.of_the_law)
    return law.delta(number(level), cut, *call.of_the_law)


def _score(kinds: str) -> Callable[[Call, Value, Value], sp.Expr]:
    def function(call: Call, index: Value, at: Value) -> sp.Expr:
        if not call.of_the_law:
            raise Unreadable("only a Distribution has density_score() and tail_score()")
        if not 1 <= whole(index) <= call.scope.derivation.count:
            raise OutOfRange(f"there is no parameter {index}")
        kind = getattr(distribution_law(call.scope.derivation.model.family), kinds)[
            whole(index) - 1
        ]
        return kind(number(at), *call.of_the_law)

    return function


def _integral(integrand: sp.Expr, by: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if not by.is_Symbol:
        raise Unreadable("integral() takes an integrand, a variable and two limits")
    point = next(one for one in map(bound_variable, count()) if not integrand.has(one))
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
