"""The public path of the paper's reproduction."""

from symloss.verify.paper.reproduction.run import reproduce

__all__ = ["reproduce"]
