"""The hand-written code that generated modules run on.

A generated module holds only the formulas of its model. The runtime adds what is the same for
every model: the public functions, broadcasting, checks of arguments, quadrature and root finding.
`core/` serves every kind of model, and each kind has its own part beside it.

A built-in module imports this code. `symloss generate` instead copies the definitions that a
user's module needs into that module (see `codegen/assembly/inline_runtime.py`). So the runtime must

- use only NumPy, SciPy and the standard library;
- import from its own files only by name, with `from ... import name`;
- define no top-level name twice, even in different files;
- start its names with an underscore, so that they stay private in the module they are copied to.
"""
