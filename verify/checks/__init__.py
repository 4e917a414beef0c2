"""Holding a generated module against the reference."""

from symloss.verify.checks.family import check_family
from symloss.verify.checks.results import Report

__all__ = ["Report", "check_family"]
