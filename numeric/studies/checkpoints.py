"""Saving how far a study has come, and taking it up again."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric.files import write_atomically

FORMAT = "symloss study checkpoint"
# A change in how samples are drawn, batched or tallied needs a new version too.
FORMAT_VERSION = 1
_OTHER_FILE = "give another file for the checkpoint, or delete this one to start again"


class State(NamedTuple):
    """The number of batches done, and each cell's tallies summed over them in order."""

    batches: int
    tallies: list[np.ndarray]


def save(path: Path, design: dict[str, Any], state: State) -> None:
    progress = [state.batches, [tally.tolist() for tally in state.tallies]]
    document = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "design": design,
        "progress": progress,
        "sha256": _digest(progress),
    }
    write_atomically(path, json.dumps(document) + "\n")


def load(path: Path, design: dict[str, Any]) -> State:
    """The state saved in `path`, which must be that of `design`."""
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a checkpoint of a study, or is damaged; {_OTHER_FILE}")
    if document.get("format_version") != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {document.get('format_version')}, and this symloss reads "
            f"{FORMAT_VERSION}; upgrade symloss"
        )
    saved, progress = document.get("design"), document.get("progress")
    if not isinstance(saved, dict) or document.get("sha256") != _digest(progress):
        raise ValueError(f"{path} is damaged; {_OTHER_FILE}")
    for name, value in json.loads(json.dumps(design)).items():
        if saved.get(name) != value:
            raise ValueError(
                f"{path} belongs to another study, whose {name} is {saved.get(name)!r} "
                f"and not {value!r}; {_OTHER_FILE}"
            )
    batches, tallies = document["progress"]
    return State(batches, [np.array(tally) for tally in tallies])


def _digest(progress: Any) -> str:
    return hashlib.sha256(json.dumps(progress).encode()).hexdigest()
