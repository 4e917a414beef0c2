"""Check the numbers that a paper prints in its tables and captions.

A notation file describes each table in a `[[tables]]` entry (spec.py). Then:

1. `read_tables` (printed_tables.py) finds the table in the manuscript, makes a grid of its plain
   text (grid.py, text.py), and works out which quantity each number is and at which parameters
   (layout.py). The result is a `Table` of `Cell`s (records.py).
2. `judge_tables` (number_claims.py) computes each cell (cell_verdicts.py) from the model
   (model_values.py) or from a file of losses (data_values.py), and compares it with the print
   (findings.py).

second_opinion.py confirms a refuted number with the mpmath reference.
"""

from symloss.verify.tables.data_values import LossFile
from symloss.verify.tables.number_claims import judge_tables
from symloss.verify.tables.printed_tables import read_tables
from symloss.verify.tables.records import Table

__all__ = ["LossFile", "Table", "judge_tables", "read_tables"]
