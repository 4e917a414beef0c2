"""The module of a Distribution: its law in floats, and the derived formulas that run on it.

The law's own functions are found by trial. `axis.py` proposes formulas, `kernel.py` compiles each,
and `density_search.py` and `tail_search.py` keep those that are accurate in floats. `validation.py`
refuses a model that is not a law, and `law_kernels.py` runs these steps in order.

All other formulas come from `symloss.derive`, over an abstract law. `estimator_routines.py` and
`policy_routines.py` ask for them, and `lowering.py` turns them into calls of the runtime.
`module.py` fills the template.
"""
