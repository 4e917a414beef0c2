"""The reference for a Distribution.

At each setting of the parameters, the log odds and their differences in the parameters are
tabulated once, from the formula as typed. Every quantity is then an integral over that table.
"""

from symloss.verify.reference.distribution.accuracy import AGREEMENT
from symloss.verify.reference.distribution.context import Context
from symloss.verify.reference.distribution.functions import FUNCTIONS, call

__all__ = ["AGREEMENT", "FUNCTIONS", "Context", "call"]
