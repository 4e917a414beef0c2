"""Users' text as it may be shown: none of it can steer a terminal."""

import re

# C0 but for tab and newline, C1, the bidirectional controls, and the line separators among them.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """`text` with each control character spelled out, as in \\x1b."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)
