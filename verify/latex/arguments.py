"""The arguments of a command in raw LaTeX."""

import re

_BLANK = re.compile(r"\s*")
_ONE_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|[^\s{}]", re.S)
_BRACE = re.compile(r"\\.|[{}]", re.S)
_OPTION = re.compile(r"\s*\[((?:[^\[\]{}]|\{[^{}]{0,500}\}){0,500})\]")


def required(text: str, position: int) -> tuple[str, int] | None:
    """The group or single token at `position`, and where it ends. None if there is none."""
    start = _BLANK.match(text, position).end()  # type: ignore[union-attr]
    if not text.startswith("{", start):
        token = _ONE_TOKEN.match(text, start)
        return (token[0], token.end()) if token else None
    depth = 0
    for brace in _BRACE.finditer(text, start):
        depth += {"{": 1, "}": -1}.get(brace[0], 0)
        if depth == 0:
            return text[start + 1 : brace.start()], brace.end()
    return None


def optional(text: str, position: int) -> tuple[str | None, int]:
    """What stands in square brackets at `position`, if anything, and where that ends."""
    option = _OPTION.match(text, position)
    return (option[1], option.end()) if option else (None, position)
