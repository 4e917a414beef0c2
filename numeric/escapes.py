"""Make control characters in users' text visible before it is printed.

A file name, a cell or a formula could otherwise hold an escape sequence that moves the terminal's
cursor, hides a line of a report or reverses the direction of its text.
"""

import re

# The ASCII controls except tab and newline, the Latin-1 controls, and Unicode's bidirectional
# controls and line and paragraph separators.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def visible(text: str) -> str:
    """`text` with each control character spelled out, as in \\x1b."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)
