"""The parameters of one cell as numbers, with the defaults of complete data."""

import math
from typing import Any

from symloss.verify.tables.records import Parameters
from symloss.verify.tables.text import number
from symloss.verify.tables.vocabulary import WORD_PARAMETERS

_DEFAULTS = {
    "shift": 0.0,
    "deductible": 0.0,
    "limit": math.inf,
    "coinsurance": 1.0,
    "n": math.inf,
    "level": 0.95,
    "scale": 1.0,
}


class Unstated(Exception):
    """Neither the source nor the notation gives a parameter that a number depends on."""


class Setting(dict[str, Any]):
    def __init__(self, parameters: Parameters) -> None:
        super().__init__(
            (name, text if name in WORD_PARAMETERS else number(text))
            for name, text in parameters.items()
        )

    def __missing__(self, name: str) -> float:
        if name not in _DEFAULTS:
            raise Unstated(f"neither the table, its caption nor the notation gives {name}")
        return _DEFAULTS[name]

    def pick(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names}

    @property
    def coverage(self) -> dict[str, Any]:
        return self.pick("payment", "deductible", "limit", "coinsurance", "shift")

    @property
    def proportions(self) -> dict[str, Any]:
        return {} if self["method"] == "mle" else self.pick("a", "b")

    def on_log_scale(self, name: str) -> float:
        """log(d - w0) for "deductible", and log(u - w0) for "limit"."""
        excess = self[name] - self["shift"]
        return math.log(excess) if excess > 0 else -math.inf

    @property
    def thresholds(self) -> dict[str, float]:
        """t and T, from whichever of d, u, t, T and gamma are given."""
        t = self.get("t", self.on_log_scale("deductible"))
        if "gamma" in self:
            t = self.get("theta", 0.0) + self.get("sigma", 1.0) * self["gamma"]
        return {"t": t, "T": self.get("T", self.on_log_scale("limit"))}

    @property
    def is_complete(self) -> bool:
        return self.thresholds == {"t": -math.inf, "T": math.inf}
