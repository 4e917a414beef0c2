"""The Markdown cells of a Jupyter notebook as LaTeX."""

import json
import re

from symloss.verify.latex.markdown import from_markdown

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"(\s*+:)?|\n')


def from_notebook(text: str) -> tuple[str, list[int]]:
    """The LaTeX, and for each of its lines the line of the notebook's file that holds it."""
    latex, numbers = [], []
    try:
        json.loads(text)
        for cell in json.loads(_numbered(text))["cells"]:
            if cell["cell_type"].partition(" ")[2] != "markdown":
                continue
            source, lines = "", []
            for string in [cell["source"]] if isinstance(cell["source"], str) else cell["source"]:
                number, _, part = string.partition(" ")
                part = re.sub(r"\r\n?", "\n", part)
                source += part
                lines += [int(number)] * part.count("\n")
            if source:
                latex.append(from_markdown(source) + "\n")
                numbers += [*lines, int(number), int(number)]
    except (json.JSONDecodeError, RecursionError, LookupError, TypeError, AttributeError):
        raise ValueError("is not a Jupyter notebook of format 4") from None
    return "\n".join(latex).encode(errors="replace").decode(), numbers or [1]


def _numbered(text: str) -> str:
    """JSON whose string values each begin with their line, which the decoder does not keep."""
    line = 1

    def number(string: re.Match[str]) -> str:
        nonlocal line
        line += string[0].count("\n")
        return string[0] if string[1] or string[0] == "\n" else f'"{line} {string[0][1:]}'

    return _STRING.sub(number, text)
