"""Judging a paper's formulas against the derivation. docs/verify.md describes the steps."""
