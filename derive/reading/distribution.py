"""`Distribution`, the law of a loss with one to four parameters of its own.

The class checks what was typed, and stores it in symbols whose assumptions match their ranges.
Nothing is derived here.
"""

from collections.abc import Iterable, Mapping, Sequence

import sympy as sp

from symloss.derive.reading.typed import (
    ModelError,
    Value,
    argument_name,
    as_typed,
    module_name,
    of_type,
    variable,
)
from symloss.derive.reading.weighting import Typed, Weighting
from symloss.derive.tools.lock import exclusive

MOST_PARAMETERS = 4
Range = tuple[sp.Expr, sp.Expr]


class Distribution(Value):
    """The law of a loss W, given by its cdf, its survival function or its density.

    One of the three is enough, and further ones are checked against it. With k parameters, a robust
    estimator matches the weighted moments of h(W), h(W)^2, ..., h(W)^k.

    Parameters
    ----------
    name : str
        An identifier, which also names the generated module.
    w : sympy.Symbol
        The loss, in the formulas.
    cdf, survival, pdf : sympy.Expr, optional
        P(W <= w), P(W > w) and the density, inside the support.
    parameters : sequence of sympy.Symbol
        The one to four parameters that are estimated. Each ranges over the open interval that its
        assumptions allow, such as ``positive=True``.
    known : sequence of sympy.Symbol, optional
        Constants that are given, and not estimated.
    support : pair of expressions or numbers, optional
        The ends of the loss's range, by default (0, oo). The lower one must be finite. They may
        hold known constants, but no parameter.
    bounds : dict, optional
        A narrower range (lower, upper) for any parameter or known constant.
    h : sympy.Expr, optional
        The function of `w` whose moments are matched, by default log(w).

    Examples
    --------
    >>> import sympy as sp
    >>> from symloss.derive import Derivation, Distribution
    >>> w, rate = sp.symbols("w rate", positive=True)
    >>> waiting = Distribution("waiting", w, survival=sp.exp(-rate * w), parameters=[rate])
    >>> Derivation(waiting).mean().doit()
    1/rate
    """

    @exclusive
    def __init__(
        self,
        name: str,
        w: sp.Symbol,
        cdf: sp.Expr | None = None,
        *,
        survival: sp.Expr | None = None,
        pdf: sp.Expr | None = None,
        parameters: Sequence[sp.Symbol],
        known: Sequence[sp.Symbol] = (),
        support: tuple[Typed, Typed] = (0, sp.oo),
        bounds: Mapping[sp.Symbol, tuple[Typed, Typed]] | None = None,
        h: sp.Expr | None = None,
    ) -> None:
        self.name = module_name(name)
        estimated, given = _listed(parameters), _listed(known)
        if not 1 <= len(estimated) <= MOST_PARAMETERS:
            raise ModelError(
                f"{name} has {len(estimated)} parameters; one to {MOST_PARAMETERS} can be "
                "estimated, and others can be `known`"
            )
        narrowed = of_type(bounds or {}, Mapping, f"the bounds of {name}", "a dict of pairs")
        ranges = _ranges(name, variable(w, name), [*estimated, *given], narrowed)
        renamed = {
            symbol: _symbol(argument_name(symbol, name), ends) for symbol, ends in ranges.items()
        }
        self.parameters = tuple(renamed[symbol] for symbol in estimated)
        self.known = tuple(renamed[symbol] for symbol in given)
        self.bounds = {renamed[symbol]: ends for symbol, ends in ranges.items()}
        self.support = self._read_support(support, renamed)
        self.w = renamed[w] = _symbol("w", self.support)

        def read(formula: sp.Expr | None, role: str) -> sp.Expr | None:
            return None if formula is None else as_typed(formula, renamed, f"{role} of {name}")

        self.cdf = read(cdf, "the cdf")
        self.survival = read(survival, "the survival function")
        self.pdf = read(pdf, "the density")
        self.h = sp.log(self.w) if h is None else as_typed(h, renamed, f"h of {name}")
        self._refuse_bad_formulas()

    @property
    def formulas(self) -> dict[str, sp.Expr]:
        """Those of `cdf`, `survival` and `pdf` that were given."""
        given = {"cdf": self.cdf, "survival": self.survival, "pdf": self.pdf}
        return {kind: formula for kind, formula in given.items() if formula is not None}

    def admit(self, weighting: Weighting) -> Weighting:
        """Return `weighting` as this law uses it, which is unchanged.

        Raises ModelError if it cannot estimate the parameters.
        """
        count, name = len(self.parameters), weighting.name
        if len(weighting.proportions) not in (0, count):
            raise ModelError(
                f"{name} has proportions for {len(weighting.proportions)} moments, "
                f"but {self.name} needs {count}"
            )
        if shared := set(map(str, weighting.constants)) & set(map(str, self.bounds)):
            raise ModelError(f"{min(shared)} is a symbol of both {name} and {self.name}")
        return weighting

    def _read_support(self, support: object, renamed: Mapping[sp.Symbol, sp.Symbol]) -> Range:
        lower, upper = _ends(support, renamed, f"the support of {self.name}")
        if moving := (lower.free_symbols | upper.free_symbols) & set(self.parameters):
            raise ModelError(
                f"the support of {self.name} moves with the parameter {min(moving, key=str)}. "
                "The likelihood is then not regular, so the Fisher information and the ARE do "
                "not hold: list it under `known`"
            )
        if lower.is_infinite:
            raise ModelError(
                f"the support of {self.name} needs a finite lower end, as a loss has. "
                "For the law of a log-loss on the whole line, use a Family"
            )
        return lower, upper

    def _refuse_bad_formulas(self) -> None:
        if not self.formulas:
            raise ModelError(f"{self.name} needs a cdf, a survival function or a pdf")
        for kind, formula in self.formulas.items():
            if any(part.has(self.w) for part in formula.atoms(sp.Integral, sp.Sum)):
                raise ModelError(
                    f"the {kind} of {self.name} must be explicit, with no Integral or Sum; "
                    "for the integral of a density, give that density as `pdf=`"
                )
            if absent := set(self.parameters) - formula.free_symbols:
                raise ModelError(
                    f"the {kind} of {self.name} does not hold the parameter "
                    f"{min(absent, key=str)}, which therefore cannot be estimated"
                )
        if not self.h.has(self.w) or self.h.has(*self.parameters):
            raise ModelError(
                f"h of {self.name} must be a function of the loss alone, or with known constants: "
                "its sample moments are taken before the parameters are estimated"
            )

    def _content(self) -> tuple[object, ...]:
        symbols = self.parameters, self.known, tuple(self.bounds.values())
        return self.name, self.cdf, self.survival, self.pdf, *symbols, self.support, self.h

    @exclusive
    def __repr__(self) -> str:
        parts = {
            **self.formulas,
            "parameters": list(self.parameters),
            "known": list(self.known),
            "support": self.support,
            "bounds": self.bounds,
            "h": self.h,
        }
        listed = ", ".join(f"{key}={value}" for key, value in parts.items() if value != [])
        return f"Distribution({self.name!r}, w, {listed})"


def _listed(symbols: Sequence[sp.Symbol] | sp.Symbol) -> list[sp.Symbol]:
    """Return the symbols as a list. A single one need not be in a list."""
    if isinstance(symbols, set | frozenset):
        raise ModelError("parameters and known constants have an order: give a list, not a set")
    if isinstance(symbols, sp.Basic | str):
        return [symbols]
    return list(of_type(symbols, Iterable, "parameters and known constants", "lists of symbols"))


def _ranges(
    name: str, w: sp.Symbol, symbols: list[sp.Symbol], bounds: Mapping[sp.Symbol, object]
) -> dict[sp.Symbol, Range]:
    """Return the range of each symbol: where its assumptions and its bounds both allow it."""
    names = [argument_name(symbol, name) for symbol in symbols]
    for symbol, argument in zip(symbols, names, strict=True):
        if names.count(argument) > 1 or symbol == w:
            raise ModelError(f"{name} lists the symbol {symbol} twice")
    if strays := set(bounds) - set(symbols):
        raise ModelError(f"{name} bounds {min(strays, key=str)}, which is not one of its symbols")
    ranges = {}
    for symbol in symbols:
        low, high = _ends(bounds.get(symbol, (-sp.oo, sp.oo)), {}, f"the bounds of {symbol}")
        low = sp.Max(low, 0) if symbol.is_nonnegative else low
        high = sp.Min(high, 0) if symbol.is_nonpositive else high
        if not low < high:
            raise ModelError(f"the bounds and the assumptions of {symbol} leave it no value")
        ranges[symbol] = low, high
    return ranges


def _ends(pair: object, renamed: Mapping[sp.Symbol, sp.Symbol], role: str) -> Range:
    """Read a typed pair (lower, upper). `role` names it in messages."""
    if not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise ModelError(f"{role} must be a pair (lower, upper), not {pair!r}")
    lower, upper = (as_typed(end, renamed, role) for end in pair)
    if (upper - lower).is_extended_positive is False:
        raise ModelError(f"{role} must have lower < upper, not ({lower}, {upper})")
    return lower, upper


def _symbol(name: str, ends: Range) -> sp.Symbol:
    """Return a symbol that is declared with the sign that its range implies."""
    if ends[0].is_extended_nonnegative:
        return sp.Symbol(name, positive=True)
    if ends[1].is_extended_nonpositive:
        return sp.Symbol(name, negative=True)
    return sp.Symbol(name, real=True)
