"""Turn the formulas of a manuscript into SymPy expressions, by deciding what their symbols mean.

`statements.py` splits a formula into statements. `notated/` takes meanings from a notation file,
and `stated/` from the manuscript's own text.
"""
