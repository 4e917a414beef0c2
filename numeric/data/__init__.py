"""Claim amounts: from users' files, from the paper's appendix, and the indemnity losses."""

from symloss.numeric.data.claims import ClaimsWarning, read_claims
from symloss.numeric.data.examples import Example, load_example
from symloss.numeric.data.indemnity import load_indemnity

__all__ = ["ClaimsWarning", "Example", "load_example", "load_indemnity", "read_claims"]
