"""The paper's tables and figures, computed anew and compared with the print."""

from symloss.verify.reproduce.run import reproduce

__all__ = ["reproduce"]
