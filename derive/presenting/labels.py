"""The names under which quantities print."""

import re
from collections.abc import Sequence
from typing import Any

MARKS: dict[Any, str] = {"per-payment": "y", "per-loss": "z", "mwm": "", "theta": ""}


def with_superscript(tex: str, marks: Sequence[str]) -> str:
    """A symbol with upright words as its superscript."""
    parts = re.findall(r"[A-Za-z]+|[0-9][0-9./]*", " ".join(marks))
    words = ",".join(rf"\mathrm{{{part}}}" if part.isalpha() else part for part in parts)
    if not words:
        return tex
    # They join the last script if the place above is taken.
    return f"{tex[:-1]},{words}}}" if "^" in tex else f"{tex}^{{{words}}}"
