"""Claim amounts: from users' files, from the paper's appendix, and the indemnity losses.

`read_claims` (claims.py) reads a file in these steps:

1. source.py gets its bytes, and decodes text.
2. dialect.py finds a text's delimiter, or workbook.py a workbook's sheet. table.py finds the
   header.
3. rows.py reads the rows one by one into columns (column.py), with amounts.py parsing each cell.
   For speed, delimited.py first offers each block of text to blocks.py, which reads it whole if it
   is regular.
4. summaries.py finds the rows that are totals and not claims, from their words (labels.py), their
   other cells (layout.py) and arithmetic (totals.py).
"""

from symloss.numeric.data.claims import ClaimsWarning, read_claims
from symloss.numeric.data.examples import Example, load_example
from symloss.numeric.data.indemnity import load_indemnity

__all__ = ["ClaimsWarning", "Example", "load_example", "load_indemnity", "read_claims"]
