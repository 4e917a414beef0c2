"""Names, symbols and formulas as a person typed them."""

import keyword
import sys
from collections.abc import Mapping
from fractions import Fraction

import sympy as sp

# What the functions of a generated module call their other arguments, or use inside.
TAKEN_NAMES = {*"abkpswxyz", "deductible", "limit", "coinsurance", "payment", "method", "gradient"}
TAKEN_NAMES |= {"self", "depth", "abs", "math", "np", "special"}


class ModelError(ValueError):
    """A model that cannot be used. The message names the cause."""


class Value:
    """Equal by content, so that a copy shares what was derived from its original."""

    def _content(self) -> tuple[object, ...]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())


def module_name(name: str) -> str:
    if identifier(name, "family") in sys.stdlib_module_names | {"numpy", "scipy", "symloss"}:
        raise ModelError(f"a module named {name}.py would hide the library; choose another name")
    return name


def argument_name(symbol: object, owner: str) -> str:
    """The name of a symbol as an argument of a module's functions. A taken one gains a `_`."""
    if not isinstance(symbol, sp.Symbol):
        raise ModelError(f"a parameter or constant of {owner} must be a Symbol, not {symbol!r}")
    name = symbol.name
    if not (name.isascii() and name.isidentifier()) or name.startswith("_"):
        raise ModelError(
            f"the symbol {name!r} of {owner} cannot name an argument: "
            "use ASCII letters, digits and underscores, and begin with a letter"
        )
    return f"{name}_" if keyword.iskeyword(name) or name in TAKEN_NAMES else name


def identifier(name: object, kind: str) -> str:
    if not (isinstance(name, str) and name.isascii() and name.isidentifier()):
        raise ModelError(
            f"the {kind} name {name!r} is not an identifier: use letters, digits and underscores"
        )
    if keyword.iskeyword(name) or name.startswith("_"):
        raise ModelError(f"the {kind} name {name!r} is a reserved identifier; choose another")
    return name


def variable(symbol: object, owner: str) -> sp.Symbol:
    if not isinstance(symbol, sp.Symbol):
        raise ModelError(f"the variable of {owner} must be a SymPy Symbol, not {symbol!r}")
    return symbol


def as_typed(value: object, renamed: Mapping[sp.Symbol, sp.Symbol], role: str) -> sp.Expr:
    """`value` in the shared symbols, with each float as the number that was typed."""
    if not isinstance(value, sp.Expr | int | float):
        raise ModelError(f"{role} must be a SymPy expression, not {type(value).__name__}")
    expression = sp.S(value)
    stray = sorted(map(str, expression.free_symbols - set(renamed)))
    if stray:
        raise ModelError(
            f"{role} has the stray free symbol {', '.join(stray)}; give it a value "
            "(symbols of one name with different assumptions are different symbols)"
        )
    exact = {number: _exact(float(number)) for number in expression.atoms(sp.Float)}
    # SymPy hands mpmath the regularized beta function without its divisor.
    return expression.xreplace({**renamed, **exact}).replace(
        sp.betainc_regularized, lambda *args: sp.betainc(*args) / sp.beta(*args[:2])
    )


def _exact(number: float) -> sp.Rational:
    fraction = Fraction(number).limit_denominator(1000)
    return sp.Rational(fraction if float(fraction) == number else repr(number))
