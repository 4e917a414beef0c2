"""The functions that a notation file may call. An argument left out is the name of that name."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import sympy as sp

from symloss.derive import symbols as sym
from symloss.derive.composite import composite
from symloss.derive.mathematics.measure import Measure
from symloss.derive.mathematics.risk import WEIGHTINGS
from symloss.derive.tools.bounded import priced
from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.notated import order_statistics
from symloss.verify.audit.meaning.notated.calculus import differentiate
from symloss.verify.audit.meaning.values import OutOfRange, Value, number, variable, whole
from symloss.verify.latex.bounds import Unreadable

if TYPE_CHECKING:
    from symloss.verify.audit.meaning.notated.scope import Scope

# Where in its range, from 0 to 1, a variable is drawn.
LEVEL = sp.Dummy("level", real=True)
CONSTANTS = {"inf": sp.oo, "pi": sp.pi, "undefined": values.UNDEFINED}

DERIVED = (
    *("c", "c_star", "c_derivative", "moment", "moment_covariance", "jacobian", "covariance"),
    *("are", "log_likelihood", "score", "fisher", "limited_mean", "lev", *WEIGHTINGS),
)
_POLICY_NAMES = {"deductible": "d", "limit": "u", "coinsurance": "c", "shift": "w0"}
_LEADING = ("k", "x", "w", "p")
_OPTIONS = ("method", "payment", "parameters", "wrt")
_COMPOSITE_PARTS = ("theta", "weight", "body_pdf", "body_cdf", "tail_pdf", "tail_sf", "pdf", "cdf")
_OBSERVATION = sp.Dummy("i", integer=True)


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

    def truncation(self, name: str) -> sp.Expr:
        """t or gamma. Per loss, the moments are those of the complete law."""
        complete = name not in self.keywords and self.word("payment") == "per-loss"
        return -sp.oo if complete else number(self.get(name))


def derived(name: str, call: Call, *leading: Value) -> Value:
    """A method of the derivation, with every argument checked to be a number or a word."""
    method = getattr(call.scope.derivation, name)
    wanted = [key for key in inspect.signature(method).parameters if key != "gradient"]
    first = [key for key in _LEADING if key in wanted]
    if len(leading) > len(first) or not {*call.keywords} <= {*wanted, *_OPTIONS, "measure"}:
        raise TypeError
    arguments: dict[str, Any] = {}
    for key in wanted:
        if key in first[: len(leading)]:
            arguments[key] = number(leading[first.index(key)])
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
        raise (OutOfRange if str(error).startswith("k ") else Unreadable)(str(error)) from None
    if name == "moment":
        order = arguments.pop("k")

        def slopes() -> list[tuple[sp.Symbol, sp.Expr]]:
            column = call.scope.derivation.jacobian(**arguments)[:, order - 1]
            return list(zip((arguments["theta"], arguments["sigma"]), column, strict=True))

        call.scope.moments[result] = Moment(order, slopes)
    return sp.ImmutableMatrix(result) if values.is_matrix(result) else result


def _law_of(scale: str, part: str) -> Callable[[Call, Value], sp.Expr]:
    """The cdf, pdf or quantile of the loss W, or of X = log(W - w0)."""

    def function(call: Call, at: Value) -> sp.Expr:
        law, point = call.scope.derivation, sp.Dummy(real=True)
        theta, sigma, shift = (number(call.get(name)) for name in ("theta", "sigma", "w0"))
        if part == "quantile":
            x = theta + sigma * law.quantile(number(at))
            return shift + sp.exp(x) if scale == "loss" else x
        z = ((sp.log(point - shift) if scale == "loss" else point) - theta) / sigma
        formula = law.cdf(z) if part == "cdf" else law.cdf(z).diff(point)
        return formula.xreplace({point: number(at)})

    return function


def _estimate(call: Call, parameter: Value) -> sp.Symbol:
    if parameter not in ("theta", "sigma", "gamma"):
        raise Unreadable("estimate() takes 'theta', 'sigma' or 'gamma'")
    estimate = Estimate(parameter, call.word("method"), call.word("payment"))
    symbol = variable(" ".join(estimate))
    call.scope.estimates[symbol] = estimate
    return symbol


def asymptotic_covariance(scope: "Scope", estimates: Value) -> sp.Matrix:
    """n times the covariance of a pair of estimates."""
    pair = (
        [scope.estimates.get(one) for one in estimates] if isinstance(estimates, sp.Tuple) else []
    )
    if len(pair) != 2 or not (pair[0] and pair[1]) or pair[0][1:] != pair[1][1:]:
        raise values.Undecidable("this is not the pair of estimates of one method and payment")
    options = {"method": pair[0].method, "payment": pair[0].payment}
    call = Call(scope, lambda name: scope.lookup(name, options), options)
    parameters = [call.get(name) for name in ("theta", "sigma")]
    slopes = sp.Matrix([[differentiate(scope, one, by) for by in parameters] for one in estimates])
    return slopes * derived("covariance", call) * slopes.T


def _efficiency(call: Call, estimates: Value, benchmark: Value) -> sp.Expr:
    own, other = (asymptotic_covariance(call.scope, pair) for pair in (estimates, benchmark))
    first, second = (call.scope.estimates[pair[0]] for pair in (estimates, benchmark))
    if second == first._replace(method="mle") and first.method != "mle":
        options = {"method": first.method, "payment": first.payment}
        return derived(
            "are", Call(call.scope, lambda name: call.scope.lookup(name, options), options)
        )
    return sp.sqrt(values.determinant(other) / values.determinant(own))


def _ordered(call: Call, index: Value, rotation: Value = sp.S.Zero) -> sp.Expr:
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
    model = priced(0, composite, name)
    formula = (
        priced(0, model.log_likelihood, call.word("payment"))
        if part == "log_likelihood"
        else priced(0, getattr, model, part)
    )
    spelling = {"w_0": "w0", "x_0": "x0", "lambda": "lam", "w": "weight"}
    names = {
        one: call.get(spelling.get(one.name, one.name)) for one in formula.free_symbols - {sym.x}
    }
    return formula.xreplace({one: number(value) for one, value in (names | {sym.x: at}).items()})


def _plain(function: Callable[..., Value]) -> Callable[..., Value]:
    return lambda _, *arguments: function(*map(number, arguments))


def _standard(name: str) -> Callable[[Call, Value], sp.Expr]:
    return lambda call, at: getattr(call.scope.derivation, name)(number(at))


def _method(name: str) -> Callable[..., Value]:
    return lambda call, *leading: derived(name, call, *leading)


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _standard(name) for name in ("cdf", "sf", "pdf", "quantile")},
    "delta": lambda call, s: call.scope.derivation.delta(number(s), call.truncation("gamma")),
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
    "matrix": lambda _, *rows: values.matrix(rows),
    "det": lambda _, value: values.determinant(value),
    "exp": lambda _, value: values.power(sp.E, value),
    "log": _plain(lambda value: sp.log(value)),
    "sqrt": _plain(lambda value: sp.sqrt(value)),
    "abs": _plain(sp.Abs),
    "floor": _plain(sp.floor),
    "min": lambda _, first, *others: values.extreme("min", (first, *others)),
    "max": lambda _, first, *others: values.extreme("max", (first, *others)),
}
