"""Checks the names, symbols and formulas that a person types, and puts them in a standard form.

The constructors of Family, Distribution and Weighting share these checks. A name must be able to
stand in generated code. A formula is rewritten in symloss's own symbols, with exact numbers.
"""

import keyword
import sys
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy as sp

# Names that the functions of a generated module use for their other arguments, or inside.
TAKEN_NAMES = {*"abkpswxyz", "deductible", "limit", "coinsurance", "payment", "method", "gradient"}
TAKEN_NAMES |= {"self", "depth", "abs", "math", "np", "special"}
# A float that equals a fraction with no larger denominator, as 1 / 3 does, is that fraction.
LARGEST_DENOMINATOR = 1000


class ModelError(ValueError):
    """A model that cannot be used. The message names the cause, and often a remedy.

    It is a ValueError. Stating a model raises it for what can be seen at once, such as a stray
    symbol. Deriving or generating raises it for a formula that turns out not to be a law.

    Examples
    --------
    >>> import sympy as sp
    >>> from symloss.derive import Derivation, Family, ModelError
    >>> x = sp.Symbol("x", real=True)
    >>> try:
    ...     Derivation(Family("falling", x, cdf=1 / (1 + sp.exp(x))))
    ... except ModelError as error:
    ...     print(error)
    falling is not a cdf: it decreases at x = ...
    """


class Value:
    """A base for classes that compare by content, so that copies share what has been derived."""

    def _content(self) -> tuple[object, ...]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._content() == other._content()

    def __hash__(self) -> int:
        return hash(self._content())


def module_name(name: str) -> str:
    """Return the name of a model, checked to be fit to name its generated module."""
    if identifier(name, "family") in sys.stdlib_module_names | {"numpy", "scipy", "symloss"}:
        raise ModelError(f"a module named {name}.py would hide the library; choose another name")
    return name


def argument_name(symbol: object, owner: str) -> str:
    """Return a symbol's name as an argument of generated functions. A taken name gains a `_`."""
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
    """Return `name`, checked to be a public Python identifier. `kind` says what it names."""
    if not (isinstance(name, str) and name.isascii() and name.isidentifier()):
        raise ModelError(
            f"the {kind} name {name!r} is not an identifier: use letters, digits and underscores"
        )
    if keyword.iskeyword(name) or name.startswith("_"):
        raise ModelError(f"the {kind} name {name!r} is a reserved identifier; choose another")
    return name


def variable(symbol: object, owner: str) -> sp.Symbol:
    """Return the variable of a law or a weighting, checked to be a symbol."""
    if not isinstance(symbol, sp.Symbol):
        raise ModelError(f"the variable of {owner} must be a SymPy Symbol, not {symbol!r}")
    return symbol


def as_typed(value: object, renamed: Mapping[sp.Symbol, sp.Symbol], role: str) -> sp.Expr:
    """Return a formula with its symbols `renamed`, and each float as the exact number typed.

    Any other symbol is refused. `role` names the formula in messages, as in "the cdf of gamma".
    """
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


def of_type(value: Any, kind: type, role: str, expected: str) -> Any:
    """Return `value`, checked to be of this kind. The other two arguments word the message."""
    if not isinstance(value, kind):
        raise ModelError(f"{role} must be {expected}, not {value!r}")
    return value


def _exact(number: float) -> sp.Rational:
    """Return the simple fraction that a float stands for, or else its shortest decimal."""
    fraction = Fraction(number).limit_denominator(LARGEST_DENOMINATOR)
    return sp.Rational(fraction if float(fraction) == number else repr(number))
