"""What is the same for every model: public functions, domains, quadrature, tables and solvers.

A built-in module imports this code, and `symloss generate` copies what a user's module needs into
it. So it may use only NumPy and SciPy, import from its own files only by name, and give no two
things one name. Names start with an underscore, to stay private in a module that they are put in.
"""
