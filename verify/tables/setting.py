"""`Setting`: the parameters of one cell of a table, converted from their printed text to numbers.

It is a dict. A parameter that the table does not state has its default, such as no limit. If it
has none, looking it up raises `Unstated`, and the cell is left undecided: nothing is guessed.
"""

import math
from typing import Any

from symloss.verify.tables.quantities import DEFAULTS, WORD_PARAMETERS, parameter_key
from symloss.verify.tables.records import UNREAD, Parameters
from symloss.verify.tables.text import value_of


class Unstated(Exception):
    """Neither the source nor the notation gives a parameter that a number depends on."""


class Setting(dict[str, Any]):
    """Parameters by name. `in` and `get` see only the stated ones, not the defaults."""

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
        """These parameters, as keywords for a function."""
        return {name: self[name] for name in names}

    def of_distribution(self, names: list[str]) -> dict[str, float]:
        """These parameters and known constants of a Distribution, as keywords for a function."""
        return {name: self[parameter_key(name)] for name in names}

    @property
    def coverage(self) -> dict[str, Any]:
        """The terms of the policy, as keywords for a fit."""
        return self.pick("payment", "deductible", "limit", "coinsurance", "shift")

    @property
    def proportions(self) -> dict[str, Any]:
        """The proportions a and b that a robust method trims or winsorizes."""
        return {} if self["method"] == "mle" else self.pick("a", "b")

    def on_log_scale(self, name: str) -> float:
        """log(d - w0) for "deductible", and log(u - w0) for "limit"."""
        excess = self[name] - self["shift"]
        return math.log(excess) if excess > 0 else -math.inf

    @property
    def thresholds(self) -> dict[str, float]:
        """t and T, the deductible and the limit on the log scale, however they are stated."""
        if "gamma" in self:  # which is (t - theta) / sigma
            t = self.get("theta", 0.0) + self.get("sigma", 1.0) * self["gamma"]
        else:
            t = self["t"] if "t" in self else self.on_log_scale("deductible")
        return {"t": t, "T": self["T"] if "T" in self else self.on_log_scale("limit")}

    @property
    def is_complete(self) -> bool:
        """Whether no loss is truncated or censored."""
        return self.thresholds == {"t": -math.inf, "T": math.inf}
