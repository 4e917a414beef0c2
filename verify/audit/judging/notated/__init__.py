"""Judge statements by a notation file, which ties their symbols to quantities derived from a model.

The way in is `judge.py`.
"""
