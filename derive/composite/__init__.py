"""The composite models: a lognormal body spliced smoothly to a Pareto tail."""

from symloss.derive.composite.splice import composite

__all__ = ["composite"]
