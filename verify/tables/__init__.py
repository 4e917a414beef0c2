"""The numbers that a paper prints in tables and captions, as claims."""

from symloss.verify.tables.data_values import LossFile
from symloss.verify.tables.number_claims import judge_tables
from symloss.verify.tables.printed_tables import read_tables
from symloss.verify.tables.records import Table

__all__ = ["LossFile", "Table", "judge_tables", "read_tables"]
