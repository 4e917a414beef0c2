"""Rewriting a formula so that it keeps its digits in floating point."""
