"""The numbers that a paper prints in tables and captions, as claims."""

from symloss.verify.tables.claims import judge_tables
from symloss.verify.tables.confirming import confirm
from symloss.verify.tables.reading import read_tables
from symloss.verify.tables.records import Table

__all__ = ["Table", "confirm", "judge_tables", "read_tables"]
