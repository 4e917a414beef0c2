"""Generating the module of a family, where log(loss - shift) = theta + sigma Z.

`module.py` gathers the parts. `float_forms.py` finds accurate formulas for the law of Z, with the
help of `trials.py` and `interpolation.py`. The `*_routines.py` files print what `derive` works out
for any such law: the estimators, the likelihood and the risk measures.
"""
