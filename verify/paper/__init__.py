"""All that symloss knows of the paper that it follows, by Poudyal, Zhao and Brazauskas.

This folder bundles the paper's formulas and printed numbers without its prose (claims.json), what
its symbols and tables mean (notation.toml, tables.toml) and its known errors (errata.toml). The
functions here load them. The audit itself knows nothing of the paper: defaults.py passes it in.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from symloss.numeric.data import load_indemnity
from symloss.verify.audit.claims_file import Contents, read_claims_file
from symloss.verify.latex.cutting import Formula
from symloss.verify.tables import Table
from symloss.verify.tables.data_values import DataSets

if TYPE_CHECKING:
    from symloss.verify.audit.meaning.notated.notation import Notation

SOURCE = (
    "Poudyal, Zhao and Brazauskas, Method of Winsorized Moments for Robust Fitting of Truncated "
    "and Censored Lognormal Distributions"
)
FOLDER = Path(__file__).parent
CLAIMS = FOLDER / "claims.json"
DATA_SETS: DataSets = {"indemnity": load_indemnity}


@cache
def bundled_contents() -> Contents:
    return read_claims_file(CLAIMS)


def bundled_tables() -> Sequence[Table]:
    """The numbers of the paper's tables and captions, as printed."""
    return bundled_contents().tables


def bundled_formulas() -> Sequence[Formula]:
    return bundled_contents().formulas


def notation_text() -> str:
    """The paper's notation as one file."""
    parts = "notation.toml", "tables.toml", "errata.toml"
    return "\n".join((FOLDER / name).read_text(encoding="utf-8") for name in parts)


@cache
def bundled_notation() -> "Notation":
    # Imported here, so that the paper's tables can be used without loading the formula parser.
    from symloss.verify.audit.meaning.notated.notation import parse_notation

    return parse_notation(notation_text(), FOLDER, "bundled")
