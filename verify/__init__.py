"""Check generated code against an independent reference, and a manuscript's mathematics.

The names exported here belong to the audit of a manuscript. `symloss.verify.checks` checks
generated code, and `symloss.verify.reference` computes the values that it is held to.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symloss.verify.audit.reporting.report import Report
    from symloss.verify.claim import Claim
    from symloss.verify.paper.defaults import audit_paper, check_formula

__all__ = ["Claim", "Report", "audit_paper", "check_formula"]

# Imported when first used, since the tables and the checks need no LaTeX parser.
_MODULES = {
    "Claim": "claim",
    "Report": "audit.reporting.report",
    "audit_paper": "paper.defaults",
    "check_formula": "paper.defaults",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"symloss.verify.{_MODULES[name]}"), name)
