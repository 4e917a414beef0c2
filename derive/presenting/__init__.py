"""A model's quantities as SymPy objects, and their formulas as text or LaTeX.

A `Derivation` (derivation.py) makes a `Quantity` (quantity.py) for each name in quantity_table.py.
The formula of a quantity is first built with its integrals unevaluated (unevaluated.py), and then
put in closed form (closed_form.py). conditions.py says where it holds. display.py prints the result
for `symloss show`.
"""
