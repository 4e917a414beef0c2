"""Models, and the formulas that follow from them."""

from symloss.derive import compat, symbols
from symloss.derive.presenting.derivation import Derivation
from symloss.derive.reading.loading import load_model
from symloss.derive.reading.model import Distribution, Family, Model, ModelError, Weighting

__all__ = [
    "Derivation",
    "Distribution",
    "Family",
    "Model",
    "ModelError",
    "Weighting",
    "load_model",
    "symbols",
]

compat.install_old_names()
