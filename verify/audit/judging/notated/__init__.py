"""Judging statements by a notation file and its model."""
