"""Limits on a manuscript, so that no input can exhaust time or memory, and the error `Unreadable`.

docs/verify.md states each limit.
"""

# Of the whole manuscript. Past these it is refused.
MOST_BYTES = 2_000_000
# Most of a notebook is output, which is not read.
MOST_NOTEBOOK_BYTES = 50_000_000
MOST_INPUTS = 200  # files read by \input
INPUT_DEPTH = 10
MACRO_DEPTH = 30
MOST_EXPANSIONS = 100_000
MOST_FORMULAS = 20_000
MOST_FLOATS = 500  # tables and figures
# Of one formula. Past these it is unreadable, and the others are still judged.
FORMULA_LENGTH = 20_000  # characters
NESTING = 30  # brackets and arguments inside one another
MOST_RELATIONS = 200
MOST_CHAINS = 500  # statements, conditions and remarks
MOST_DIGITS = 60  # of one number


class Unreadable(ValueError):
    """A formula that is not understood in full. The message names the token."""

    def __init__(self, reason: str, line: int = 0) -> None:
        super().__init__(f"line {line}: {reason}" if line else reason)
        self.reason, self.line = reason, line
