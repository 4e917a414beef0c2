"""Read and write a claims file: a manuscript's formulas and tables as JSON, without its prose.

The bundled paper is stored in this form. A file looks like this, with one record a line:

    {"format_version": 1, "source": "paper.tex",
     "formulas": [{"text": "a = b", "line": 12, "display": 1}], "tables": []}
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from symloss.verify.latex.cutting import Formula, Piece
from symloss.verify.tables import Table

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Contents:
    """What there is to audit in a manuscript.

    `source` names the manuscript in a report. `flow` holds each formula with the prose around it,
    and `notes` say what could not be read. A claims file stores neither of these two.
    """

    source: str
    formulas: Sequence[Formula]
    tables: Sequence[Table]
    flow: Sequence[Piece] = ()
    notes: Sequence[str] = ()


def read_claims_file(path: str | PathLike[str]) -> Contents:
    """Raises ValueError if the file is malformed, or of a newer format."""
    try:
        stored = json.loads(Path(path).read_bytes())
        version = stored["format_version"]
        if version in range(1, FORMAT_VERSION + 1):
            formulas = tuple(_formula(dict(fields)) for fields in stored["formulas"])
            tables = tuple(map(Table.from_json, stored["tables"]))
            return Contents(stored["source"], formulas, tables)
    except (KeyError, TypeError, ValueError) as error:  # A field is missing, unknown or misshapen.
        raise ValueError(f"{path} is not a claims file ({error!r})") from None
    raise ValueError(
        f"{path}: format_version is {version!r}; this symloss reads up to {FORMAT_VERSION}"
    )


def _formula(fields: dict[str, Any]) -> Formula:
    fields["headings"] = tuple(fields.get("headings", ()))
    return Formula(**fields)


def claims_file_text(contents: Contents) -> str:
    """The JSON of a claims file, with one formula or table a line and no empty fields."""
    lists = {
        "formulas": [
            {key: value for key, value in asdict(formula).items() if value or key == "text"}
            for formula in contents.formulas
        ],
        "tables": [table.to_json() for table in contents.tables],
    }
    parts = [f'"format_version": {FORMAT_VERSION}', f'"source": {json.dumps(contents.source)}']
    for key, records in lists.items():
        lines = ",\n".join(map(json.dumps, records))
        parts.append(f'"{key}": [\n{lines}\n]')
    return "{\n" + ",\n".join(parts) + "\n}\n"
