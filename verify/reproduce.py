"""`reproduce` computes the paper's tables and figures again, and compares them with the print.

This module is only its public import path. The code is in verify/paper/reproduction/.
"""

from symloss.verify.paper.reproduction.run import reproduce

__all__ = ["reproduce"]
