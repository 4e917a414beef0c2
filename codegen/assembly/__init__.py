"""Putting generated functions and the runtime together as one module.

`inline_runtime.py` joins the two, and `wrappers.py` writes public functions that name a model's own
parameters, which `argument_docs.py` describes. `changes.py` compares two generated files.
`names.py` follows names through source code.
"""
