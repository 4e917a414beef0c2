"""Translating the Markdown cells of a Jupyter notebook to LaTeX.

A report cites lines of the notebook's file, but Python's JSON decoder does not keep them. So each
string value is prefixed with its line number before it is decoded.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from symloss.verify.latex.markdown import from_markdown

# A JSON string, with its colon as the group if it is a key; or a newline between strings.
_STRING_OR_NEWLINE = re.compile(r'"(?:[^"\\]|\\.)*+"(\s*+:)?|\n')


class NotANotebook(ValueError):
    """The text is not JSON, or lacks the structure of a notebook of format 4."""


def from_notebook(text: str) -> tuple[str, list[int]]:
    """The LaTeX, and for each of its lines the line of the notebook's file that holds it."""
    latex, line_numbers = [], []
    for strings in _markdown_cells(text):
        source, lines = "", []
        for string in strings:
            number, _, part = string.partition(" ")
            part = re.sub(r"\r\n?", "\n", part)
            source += part
            lines += [int(number)] * part.count("\n")
        if source:
            latex.append(from_markdown(source) + "\n")
            # Two more: the cell's last line, and the blank line that ends its paragraph.
            line_numbers += [*lines, int(number), int(number)]
    # JSON may spell lone surrogates, which cannot be printed.
    return "\n".join(latex).encode(errors="replace").decode(), line_numbers or [1]


def _markdown_cells(text: str) -> Iterator[list[str]]:
    """The source strings of each Markdown cell, each after its line number and a space."""
    try:
        json.loads(text)  # The numbering could make text that is not JSON look valid.
        notebook = json.loads(_with_line_numbers(text))
    except (json.JSONDecodeError, RecursionError):
        raise NotANotebook from None
    if not (isinstance(notebook, dict) and isinstance(notebook.get("cells"), list)):
        raise NotANotebook
    for cell in notebook["cells"]:
        if not (isinstance(cell, dict) and isinstance(cell.get("cell_type"), str)):
            raise NotANotebook
        if cell["cell_type"].partition(" ")[2] == "markdown":
            source = cell.get("source")
            strings: list[Any] = source if isinstance(source, list) else [source]
            if not all(isinstance(string, str) for string in strings):
                raise NotANotebook
            yield strings


def _with_line_numbers(text: str) -> str:
    """The JSON with each string value, but no key, prefixed by its line number and a space."""
    line = 1

    def numbered(match: re.Match[str]) -> str:
        nonlocal line
        line += match[0].count("\n")
        is_value = not match[1] and match[0] != "\n"
        return f'"{line} {match[0][1:]}' if is_value else match[0]

    return _STRING_OR_NEWLINE.sub(numbered, text)
