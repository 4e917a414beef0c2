"""Checked arithmetic on what a formula may stand for: numbers, matrices, lists and conditions.

These wrap SymPy's operations, for input that cannot be trusted. An operation with no meaning, such
as a matrix added to a number, raises `Unreadable`. One that would not end, such as 9^9^9, raises
`Undecidable`. Both become the verdict of that one statement.
"""

from collections.abc import Iterator, Sequence
from functools import cache, reduce
from typing import Any

import sympy as sp
from sympy.logic.boolalg import BooleanAtom, BooleanFunction

from symloss.verify.latex.bounds import Unreadable

# The bits of a base times the size of its exponent.
LARGEST_POWER = 100_000
_TOO_LARGE = "a power is larger than the limit"

# A number, a matrix, a tuple, a condition, or a word such as "mwm".
Value = Any

# The value of a formula that itself says "undefined".
UNDEFINED = sp.Dummy("undefined", real=True)
# What cases give where none of their conditions holds.
NO_CASE = sp.Dummy("none", real=True)
RELATIONS = {
    **{"<": sp.Lt, ">": sp.Gt, "=": sp.Eq, "==": sp.Eq, r"\ne": sp.Ne},
    **{"<=": sp.Le, r"\le": sp.Le, ">=": sp.Ge, r"\ge": sp.Ge},
}


class Undecidable(Exception):
    """A statement that is understood but cannot be judged. The message says why."""


class OutOfRange(Undecidable):
    """A quantity that does not exist for this value of an index."""


@cache
def variable(name: str) -> sp.Symbol:
    """The symbol of a notation's variable. It is no symbol of the derivation, whatever its name."""
    return sp.Dummy(name, positive=True) if name == "sigma" else sp.Dummy(name, real=True)


def is_condition(value: Value) -> bool:
    return isinstance(value, sp.Rel | BooleanAtom | BooleanFunction)


def is_matrix(value: Value) -> bool:
    return isinstance(value, sp.MatrixBase)


def number(value: Value) -> sp.Expr:
    """`value`, which must be a scalar. A condition counts 1 where it holds."""
    if is_condition(value):
        return sp.Piecewise((1, value), (0, True))
    if is_matrix(value):
        raise Unreadable("a matrix stands where a number is needed")
    if not isinstance(value, sp.Expr):
        kind = "a word" if isinstance(value, str) else "a list"
        raise Unreadable(f"{kind} stands where a number is needed")
    return value


def condition(value: Value) -> Any:
    if not is_condition(value):
        raise Unreadable("a condition is needed, such as x > 0")
    return value


def whole(value: Value) -> int:
    if not isinstance(value, sp.Integer):
        raise Unreadable("an index must be a whole number")
    return int(value)


def decimal(digits: str) -> sp.Rational:
    """The exact value of a decimal such as "0.25"."""
    units, _, places = digits.partition(".")
    return sp.Rational(int(units + places), 10 ** len(places))


def vector(items: Sequence[Value]) -> sp.Tuple:
    return sp.Tuple(
        *(item if is_matrix(item) or isinstance(item, sp.Tuple) else number(item) for item in items)
    )


def matrix(rows: Sequence[Sequence[Value]]) -> sp.ImmutableMatrix:
    if len({len(row) for row in rows}) != 1:
        raise Unreadable("the rows of a matrix differ in length")
    return sp.ImmutableMatrix([[number(entry) for entry in row] for row in rows])


def entry(value: Value, indices: Sequence[Value]) -> Value:
    """An entry of a matrix or a vector, counted from 1."""
    if not (is_matrix(value) or isinstance(value, sp.Tuple)):
        raise Unreadable("only a matrix or a vector has entries")
    is_table = is_matrix(value) and (min(value.shape) > 1 or len(value) == 1 < len(indices))
    shape = value.shape if is_table else (len(value),)
    if len(shape) != len(indices):
        raise Unreadable("an entry of a vector takes one index, and of a matrix two")
    place = tuple(whole(index) - 1 for index in indices)
    if not all(0 <= index < size for index, size in zip(place, shape, strict=True)):
        raise OutOfRange(f"there is no entry {', '.join(map(str, indices))}")
    return value[place if len(place) > 1 else place[0]]


def negative(value: Value) -> Value:
    return multiply([sp.S.NegativeOne, value])


def reciprocal(value: Value) -> sp.Expr:
    return 1 / number(value)


def total(terms: Sequence[Value]) -> Value:
    if not any(map(is_matrix, terms)):
        return sp.Add(*map(number, terms))
    if not all(is_matrix(term) and term.shape == terms[0].shape for term in terms):
        raise Unreadable("a matrix is added to something of another shape")
    return reduce(lambda left, right: left + right, terms)


def multiply(factors: Sequence[Value]) -> Value:
    scalar = sp.Mul(*(number(factor) for factor in factors if not is_matrix(factor)))
    matrices = [factor for factor in factors if is_matrix(factor)]
    try:
        return reduce(lambda left, right: left * right, matrices) * scalar if matrices else scalar
    except sp.ShapeError:
        raise Unreadable("the shapes of two matrices do not fit") from None


def power(base: Value, exponent: Value) -> Value:
    exponent = number(exponent)
    if is_matrix(base):
        if not (base.is_square and base.rows <= 4 and abs(whole(exponent)) <= 4):
            raise Unreadable("only a small square matrix has a power")
        return (base.adjugate() / determinant(base) if exponent < 0 else base) ** abs(exponent)
    base = number(base)
    # SymPy computes a power of rational numbers at once, so its bits are estimated first.
    size = max((abs(rational) for rational in exponent.atoms(sp.Rational)), default=1)
    numbers = (base.atoms(sp.Rational) or exponent.atoms(sp.Rational)) | {sp.S.One}
    if (
        size * max(max(abs(rational.p), rational.q).bit_length() for rational in numbers)
        > LARGEST_POWER
    ):
        raise Undecidable(_TOO_LARGE)
    refuse_tower(base, exponent)
    return base**exponent


def refuse_tower(base: sp.Expr, exponent: sp.Expr) -> None:
    """Raise Undecidable for a constant power such as e^(e^30).

    Its digits are small, but GMP would end the process if it needed the value.
    """
    if base.is_Rational and exponent.is_Rational:
        return
    if not all(part.is_number and not part.has(sp.Integral, sp.Sum) for part in (base, exponent)):
        return
    size = abs(exponent.evalf(3) * sp.log(abs(base.evalf(3)))).evalf(3)
    if size.is_Float and size > LARGEST_POWER:
        raise Undecidable(_TOO_LARGE)


def determinant(value: Value) -> sp.Expr:
    if not (is_matrix(value) and value.is_square and value.rows <= 4):
        raise Unreadable("only a small square matrix has a determinant")
    # SymPy's own would expand and simplify.
    generic = sp.Matrix(value.rows, value.rows, lambda *_: sp.Dummy())
    return generic.det().xreplace(dict(zip(generic, value, strict=True)))


def compare(operands: Sequence[Value], relations: Sequence[str]) -> Any:
    """The condition that a chain such as a < b <= c states."""
    problem = f"the condition with {' '.join(relations)} cannot be evaluated"
    conditions = []
    for name, left, right in zip(relations, operands, operands[1:], strict=False):
        if name not in RELATIONS:
            raise Unreadable(problem)
        sides = number(left), number(right)
        try:
            conditions.append(RELATIONS[name](*sides))
        except TypeError:  # SymPy refuses to order what is not real.
            raise Unreadable(problem) from None
    return sp.And(*conditions)


def extreme(name: str, operands: Sequence[Value]) -> sp.Expr:
    """The "min" or the "max" of the operands, unevaluated."""
    return (sp.Min if name == "min" else sp.Max)(*map(number, operands), evaluate=False)


def entries(value: Value, place: str = "") -> Iterator[tuple[str, sp.Expr]]:
    """Each scalar in `value` with its place, such as "(1, 2)"."""
    if is_matrix(value):
        for row in range(value.rows):
            for column in range(value.cols):
                index = f"({row + 1}, {column + 1})" if min(value.shape) > 1 else row + column + 1
                yield f"{place} {index}".strip(), value[row, column]
    elif isinstance(value, sp.Tuple):
        for index, item in enumerate(value, 1):
            yield from entries(item, f"{place} {index}".strip())
    else:
        yield place, number(value)
