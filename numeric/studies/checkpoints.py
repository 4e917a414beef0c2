"""The checkpoint of a simulation study: a JSON file from which an interrupted run resumes.

It holds the design of the study, the number of batches done, the sums of their estimates (see
tally.py), and a checksum of those. A run resumes only if its design is the same. A model is
recognised by its fingerprint, a few values of its functions, so that a module that was generated
anew still resumes.
"""

import json
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from symloss.numeric import compat
from symloss.numeric.files import write_atomically
from symloss.numeric.fitting.models.family_model import FamilyModel
from symloss.numeric.modules import digest, load_module
from symloss.numeric.portable import PortableModule, fingerprint, same_fingerprint
from symloss.numeric.studies.cells import Cell, progress_of, run
from symloss.numeric.studies.tally import tally_length
from symloss.numeric.studies.workers import run_in_order

FORMAT = "symloss study checkpoint"
# A change in how samples are drawn, batched or tallied needs a new version too.
FORMAT_VERSION = 2
_OTHER_FILE = "give another file for the checkpoint, or delete this one to start again"


class State(NamedTuple):
    """The number of batches done, and each cell's tallies summed over them in order."""

    batches: int
    tallies: list[np.ndarray]

    @classmethod
    def initial(cls, cells: list[Cell]) -> "State":
        return cls(0, [np.zeros((len(cell.methods), tally_length(len(cell.at)))) for cell in cells])

    def with_batch(self, cell_index: int, batch_tallies: np.ndarray) -> "State":
        """A new state, in which one more batch of that cell is done."""
        tallies = self.tallies.copy()
        tallies[cell_index] = tallies[cell_index] + batch_tallies
        return State(self.batches + 1, tallies)


def design_of(cells: list[Cell]) -> dict[str, Any]:
    """All that the results depend on, under the names that a message about a mismatch uses."""
    first = cells[0]
    model, truth = first.model, dict(zip(first.model.names, first.at, strict=True))
    # The stored format lists a family's theta and sigma by themselves.
    is_family = isinstance(model, FamilyModel)
    parameters = truth if is_family else {"truth": truth, "list of constants": model.fixed}
    return {
        "model": model.name,
        **parameters,
        "shift": float(first.policy.shift),
        "deductible": float(first.policy.deductible),
        "list of limits": list(dict.fromkeys(str(cell.policy.limit) for cell in cells)),
        "list of payments": list(dict.fromkeys(cell.policy.payment for cell in cells)),
        "list of sizes": list(dict.fromkeys(cell.n for cell in cells)),
        "list of estimators": {cell.policy.payment: cell.methods for cell in cells},
        "number of samples": first.samples,
        "seed": first.seed,
        "fingerprint": fingerprint(model.module, _robust_methods(cells), [*first.at], model.fixed),
    }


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


def load(path: Path, cells: list[Cell], workers: int, dask: Any) -> State:
    """The state saved in `path`. Raises ValueError unless it is that of a study of these cells."""
    document = _read(path)
    # Through JSON, so that tuples compare equal to the saved lists.
    design = json.loads(json.dumps(design_of(cells)))
    current_fingerprint = design.pop("fingerprint")
    saved = document["design"]
    for name, value in design.items():
        if saved.get(name) != value:
            raise ValueError(
                f"{path} belongs to another study, whose {name} is {saved.get(name)!r} "
                f"and not {value!r}; {_OTHER_FILE}"
            )
    batches, tallies = document["progress"]
    state = State(batches, [np.array(tally) for tally in tallies])

    hashed = compat.hashed_module(document)
    if hashed is None:
        same_model = same_fingerprint(saved.get("fingerprint"), current_fingerprint)
    elif hashed.built_in:
        built_in = fingerprint(load_module(hashed.built_in), _robust_methods(cells))
        same_model = same_fingerprint(built_in, current_fingerprint)
    else:
        same_text = hashed.text_hash == digest(
            PortableModule.of(cells[0].model.module).source or ""
        )
        same_model = same_text or _gives_saved_sums(cells, state, workers, dask)
    if not same_model:
        raise ValueError(
            f"{path} belongs to another study, whose model is also named {design['model']!r} but "
            f"has another law or weighting; {_OTHER_FILE}"
        )
    return state


def _read(path: Path) -> dict[str, Any]:
    """The file's JSON, once it is known to be an undamaged checkpoint of a known format."""
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is not a checkpoint of a study, or is damaged; {_OTHER_FILE}")
    if document.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"{path} has format {document.get('format_version')}, and this symloss reads up to "
            f"{FORMAT_VERSION}; upgrade symloss"
        )
    intact = document.get("sha256") == _digest(document.get("progress"))
    if not (intact and isinstance(document.get("design"), dict)):
        raise ValueError(f"{path} is damaged; {_OTHER_FILE}")
    return document


def _robust_methods(cells: list[Cell]) -> list[str]:
    return sorted({method.name for cell in cells for method in cell.methods} - {"mle"})


def _gives_saved_sums(cells: list[Cell], state: State, workers: int, dask: Any) -> bool:
    """Whether running the cheapest started cell of each policy again gives its saved sums.

    Without a fingerprint, nothing else shows that a module generated anew is of the same model.
    """
    counts = progress_of(cells, state.batches)
    started = [index for index, count in enumerate(counts) if count]
    started.sort(key=lambda index: counts[index] * cells[index].batch_size * cells[index].n)
    checked_policies = set()
    for index in started:
        cell, count = cells[index], counts[index]
        if (policy := (cell.policy.payment, cell.policy.limit)) in checked_policies:
            continue
        checked_policies.add(policy)
        again = sum(run_in_order(run, islice(cell.batches(), count), min(workers, count), dask))
        if not np.allclose(again, state.tallies[index], rtol=1e-6, atol=1e-6):
            return False
    return True


def _digest(progress: Any) -> str:
    return digest(json.dumps(progress))
