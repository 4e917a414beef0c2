"""What a manuscript claims, without its prose, and the JSON file that holds it."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path

from symloss.verify.latex.cutting import Formula, Piece
from symloss.verify.tables import Table

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Contents:
    """`source` names the manuscript in a report. A claims file stores no `flow` and no `notes`."""

    source: str
    formulas: Sequence[Formula]
    tables: Sequence[Table]
    flow: Sequence[Piece] = ()
    notes: Sequence[str] = ()


def read_claims_file(path: str | PathLike[str]) -> Contents:
    try:
        stored = json.loads(Path(path).read_bytes())
        if (version := stored["format_version"]) in range(1, FORMAT_VERSION + 1):
            return Contents(
                stored["source"],
                tuple(
                    Formula(**one | {"headings": tuple(one.get("headings", ()))})
                    for one in stored["formulas"]
                ),
                tuple(map(Table.from_json, stored["tables"])),
            )
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a claims file ({error!r})") from None
    raise ValueError(
        f"{path}: format_version is {version!r}; this symloss reads up to {FORMAT_VERSION}"
    )


def claims_file_text(contents: Contents) -> str:
    """One formula or table a line."""
    lists = {
        "formulas": [
            {key: value for key, value in asdict(one).items() if value or key == "text"}
            for one in contents.formulas
        ],
        "tables": [table.to_json() for table in contents.tables],
    }
    parts = [f'"format_version": {FORMAT_VERSION}', f'"source": {json.dumps(contents.source)}']
    parts += [
        f'"{key}": [\n' + ",\n".join(map(json.dumps, one)) + "\n]" for key, one in lists.items()
    ]
    return "{\n" + ",\n".join(parts) + "\n}\n"
