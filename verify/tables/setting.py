"""The parameters of one cell as numbers, with the defaults of complete data."""

import math
from typing import Any

from symloss.verify.tables.quantities import DEFAULTS, WORD_PARAMETERS
from symloss.verify.tables.records import UNREAD, Parameters
from symloss.verify.tables.text import value_of


class Unstated(Exception):
    """Neither the source nor the notation gives a parameter that a number depends on."""


class Setting(dict[str, Any]):
    def __init__(self, parameters: Parameters) -> None:
        super().__init__(
            (name, text if name in WORD_PARAMETERS else value_of(text))
            for name, text in parameters.items()
            if text != UNREAD
        )
        self._unread = {name for name, text in parameters.items() if text == UNREAD}

    def __missing__(self, name: str) -> float:
        if name in self._unread:
            raise Unstated(f"the source sets {name} to no plain number: state it in `given`")
        if name not in DEFAULTS:
            raise Unstated(f"neither the table, its caption nor the notation gives {name}")
        return DEFAULTS[name]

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
        if "gamma" in self:
            t = self.get("theta", 0.0) + self.get("sigma", 1.0) * self["gamma"]
        else:
            t = self["t"] if "t" in self else self.on_log_scale("deductible")
        return {"t": t, "T": self["T"] if "T" in self else self.on_log_scale("limit")}

    @property
    def is_complete(self) -> bool:
        return self.thresholds == {"t": -math.inf, "T": math.inf}
