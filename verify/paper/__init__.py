"""The paper that symloss follows: its notation, and its formulas and figures without its prose."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symloss.verify.audit.notation import Notation
    from symloss.verify.latex.cutting import Formula
    from symloss.verify.tables import Table

__all__ = ["bundled_tables"]

FORMAT_VERSION = 1
SOURCE = (
    "Poudyal, Zhao and Brazauskas, Method of Winsorized Moments for Robust Fitting of Truncated "
    "and Censored Lognormal Distributions"
)
FOLDER = Path(__file__).parent
CLAIMS = FOLDER / "claims.json"
_NOTATION = (
    FOLDER / "notation.toml",
    FOLDER.parent / "tables" / "paper.toml",
    FOLDER / "errata.toml",
)


def bundled_tables() -> list["Table"]:
    """The numbers of the paper's tables and captions, as printed."""
    from symloss.verify.tables import Table

    return [Table.from_json(table) for table in _stored()["tables"]]


def bundled_formulas() -> list["Formula"]:
    from symloss.verify.latex.cutting import Formula

    return [Formula(**one | {"headings": tuple(one["headings"])}) for one in _stored()["formulas"]]


def notation_text() -> str:
    """The paper's notation as one file."""
    return "\n".join(path.read_text(encoding="utf-8") for path in _NOTATION)


@cache
def bundled_notation() -> "Notation":
    from symloss.verify.audit.notation import parse_notation

    return parse_notation(notation_text(), FOLDER)


def claims_text(manuscript: Path) -> str:
    """The claims file for the paper's LaTeX source: one formula or table a line."""
    from symloss.verify.audit.formula_tables import formulas_of
    from symloss.verify.latex import read_manuscript
    from symloss.verify.tables import read_tables

    cut, notation = read_manuscript(manuscript), bundled_notation()
    formulas = formulas_of(cut, notation.formula_tables)
    lists = {
        "formulas": [
            {key: value for key, value in asdict(one).items() if value} for one in formulas
        ],
        "tables": [table.to_json() for table in read_tables(cut.floats, notation.tables)],
    }
    parts = [f'"format_version": {FORMAT_VERSION}', f'"source": {json.dumps(SOURCE)}']
    parts += [
        f'"{key}": [\n' + ",\n".join(map(json.dumps, one)) + "\n]" for key, one in lists.items()
    ]
    return "{\n" + ",\n".join(parts) + "\n}\n"


@cache
def _stored() -> dict[str, Any]:
    return json.loads(CLAIMS.read_text(encoding="utf-8"))
