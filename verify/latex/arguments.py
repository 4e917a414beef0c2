"""Reading the arguments of a command in LaTeX source text, before it is cut into tokens.

As in TeX, a required argument is a group in braces or else a single command or character, and an
optional one stands in square brackets.
"""

import re

_NOT_BLANK = re.compile(r"\S")
_ONE_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^\s{}]", re.S)
# An escaped character is matched too, so that \{ is not counted.
_BRACE = re.compile(r"\\.|[{}]", re.S)
_OPTION = re.compile(r"\s*\[((?:[^\[\]{}]|\{[^{}]{0,500}\}){0,500})\]")


def required(text: str, position: int) -> tuple[str, int] | None:
    """The group or single token at `position`, and where it ends. None if there is none."""
    if not (first := _NOT_BLANK.search(text, position)):
        return None
    start = first.start()
    if first[0] != "{":
        token = _ONE_TOKEN.match(text, start)
        return (token[0], token.end()) if token else None
    depth = 0
    for brace in _BRACE.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if depth == 0:
            return text[start + 1 : brace.start()], brace.end()
    return None


def after_required(text: str, position: int) -> int:
    """Where the required argument at `position` ends, or `position` if there is none."""
    argument = required(text, position)
    return argument[1] if argument else position


def optional(text: str, position: int) -> tuple[str | None, int]:
    """What stands in square brackets at `position`, if anything, and where that ends."""
    option = _OPTION.match(text, position)
    return (option[1], option.end()) if option else (None, position)
