"""A fit as a record of plain data, which is what a pickle of it holds.

The record has only built-in types and NumPy arrays. So a pickle names no class of this package but
that of the fit itself, and every other one can be renamed or changed freely. The keys below are a
stored format: to change them, raise `VERSION`, and convert the older records in `compat.py`.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from symloss.numeric import compat
from symloss.numeric.fitting.models.loading import model_of
from symloss.numeric.fitting.models.model import Maximum
from symloss.numeric.fitting.samples.policy import Policy
from symloss.numeric.fitting.samples.rows import Rows
from symloss.numeric.fitting.samples.sample import Counts, Sample
from symloss.numeric.portable import PortableModule

if TYPE_CHECKING:
    from symloss.numeric.fitting.results.result import Fit

VERSION = 1
_POLICY_TERMS = ("payment", "deductible", "limit", "coinsurance", "shift")


def to_record(fit: "Fit") -> dict[str, Any]:
    module, sample = PortableModule.of(fit._model.module), fit._sample
    return {
        "version": VERSION,
        "module": (module.name, module.source),
        "fixed": fit._model.fixed,
        "method": fit.method,
        "proportions": (fit.a, fit.b),
        "asked proportions": fit._asked,
        "estimate": fit._at,
        "covariance": fit._covariance,
        "maxima": [(maximum.at, maximum.nll, maximum.boundary) for maximum in fit._maxima],
        "warnings": fit._cautions,
        "sample": {
            "x": sample.x,
            "thresholds": (sample.t, sample.T),
            "counts": tuple(sample.counts),
            "policy": {name: getattr(sample.policy, name) for name in _POLICY_TERMS},
            "warnings": sample.warnings,
            "rows": None if sample.plain else tuple(sample.rows),
        },
    }


def fields_from(state: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Fit`, from the state that this or any earlier release pickled."""
    record = compat.fit_record(state)
    if record["version"] > VERSION:
        raise ValueError(
            f"this fit was pickled in format {record['version']}, and this symloss reads up to "
            f"{VERSION}; upgrade symloss"
        )
    sample = _sample_from(record["sample"])
    model = model_of(PortableModule(*record["module"]).load(), record["fixed"])
    covariance = np.array(record["covariance"])
    covariance.flags.writeable = False
    return {
        "method": record["method"],
        "a": record["proportions"][0],
        "b": record["proportions"][1],
        "_asked": record["asked proportions"],
        "_at": tuple(record["estimate"]),
        "_covariance": covariance,
        "_maxima": tuple(Maximum(*maximum) for maximum in record["maxima"]),
        "_cautions": record["warnings"],
        "_model": model.with_shift(sample.policy.shift),
        "_sample": sample,
    }


def _sample_from(record: dict[str, Any]) -> Sample:
    t, T = record["thresholds"]
    policy = Policy(*(record["policy"][name] for name in _POLICY_TERMS))
    rows = None if record["rows"] is None else Rows(*record["rows"])
    return Sample(record["x"], t, T, Counts(*record["counts"]), policy, record["warnings"], rows)
