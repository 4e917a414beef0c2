"""The runtime of the composite models: a lognormal body spliced to a Pareto tail."""
