"""Common subexpression elimination, with names that a reader can follow.

`sympy.cse` would name every repeated product and sum, as x0, x1 and so on. This names only the
parts that are costly to compute, largest first, and calls each for what it is: `log_sf_gamma`, or
`y_a_squared`.
"""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef

from symloss.derive.tools.special import Extended, Special

# A symbol, or a tuple of symbols, and the value that is assigned to it.
Definition = tuple[sp.Basic, sp.Basic]


def name_repeated_parts(
    definitions: list[Definition], inputs: Iterable[sp.Symbol]
) -> list[Definition]:
    """The definitions, with a new one for each costly part that would be computed more than once.

    The last definition is the function's result, and stays last.
    """
    definitions = list(definitions)
    taken = {str(symbol) for symbol in inputs}
    taken |= {str(symbol) for target, _ in definitions for symbol in target.free_symbols}
    # A round changes few of the definitions, so the next can reuse what was found in the others.
    costly_parts, size = cache(_costly_parts), cache(sp.count_ops)
    while True:
        uses = Counter(part for _, value in definitions for part in costly_parts(value))
        repeated = [part for part, times in uses.items() if times > 1]
        if not repeated:
            return definitions
        largest = max(map(size, repeated))
        # `ordered` breaks a tie in the same way in every run.
        part = next(sp.ordered(part for part in repeated if size(part) == largest))

        first = next(index for index, (_, value) in enumerate(definitions) if value.has(part))
        has_name = definitions[first][1] == part and first < len(definitions) - 1
        if not has_name:
            definitions.insert(first, (sp.Symbol(_new_name(part, taken), real=True), part))
        replacement = {part: definitions[first][0]}
        definitions[first + 1 :] = [
            (target, value.xreplace(replacement)) for target, value in definitions[first + 1 :]
        ]


def _costly_parts(value: sp.Basic) -> list[sp.Basic]:
    """Every occurrence in `value` of a part that is worth a name."""
    return [part for part in sp.preorder_traversal(value) if _is_costly(part)]


def _is_costly(part: sp.Basic) -> bool:
    """Whether a part that is not constant is a call, a positive power or a sum of three or more."""
    if not isinstance(part, sp.Expr) or isinstance(part, AppliedUndef | Extended):
        return False
    if isinstance(part, sp.Abs) and part.has(Extended):
        return False  # under a real name, SymPy would rule out that it is infinite
    if part.is_Add:
        is_costly = len(part.args) > 2
    elif part.is_Pow:
        is_costly = part.exp.is_positive is True
    else:
        is_costly = part.is_Function
    return is_costly and bool(part.free_symbols)


def _new_name(part: sp.Basic, taken: set[str]) -> str:
    """A name that says what `part` is, numbered if need be. It is added to `taken`."""
    stem = "term"
    if part.is_Pow and part.base.is_Symbol and part.exp in (2, 3):
        stem = f"{part.base}_{'squared' if part.exp == 2 else 'cubed'}"
    elif part.is_Function and not isinstance(part, sp.Piecewise):
        function = part.text if isinstance(part, Special) else type(part).__name__
        is_of_a_symbol = len(part.args) == 1 and part.args[0].is_Symbol
        argument = part.args[0] if is_of_a_symbol else "term"
        stem = re.sub(r"\W", "", f"{function}_{argument}".lower())
    names = (stem if index == 1 else f"{stem}_{index}" for index in count(1))
    name = next(name for name in names if name not in taken)
    taken.add(name)
    return name
