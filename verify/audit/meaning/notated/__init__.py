"""Give symbols the meanings of a notation file, which ties them to quantities of a model.

`notation.py` reads the file. `scoped_statements.py` gives each statement the `Scope` of its
section, and `value_builder.py` turns its formulas into SymPy values, by the meanings of
`functions.py`. `evaluator.py` computes those at a point.
"""
