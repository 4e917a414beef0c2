"""Judging statements by what the manuscript itself states."""
