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
# Format 1 knew a model by the hash of its module's text. These are the built-in ones.
_FORMAT_1_MODULES = {
    "b3db59c41b521e92882ed813379aee1288e8915c17dceb6661f1cc24ee2da91f": "lognormal",
    "d8711051d6711b8c2e1e0905f0aa45b730c23d762109f21761730bc8ff14f0f1": "loglogistic",
    "f78daea312522f7de6d2ec2c1fe81cc1a43e2499d9b110ba082f27c0d67d85c2": "weibull",
    "3bd2c5dc89ecc3e27b01d5e284b3e043ec6928b7f289e8b7ffe136f341b47633": "frechet",
}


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
    """All that the results depend on."""
    first = cells[0]
    model, truth = first.model, dict(zip(first.model.names, first.at, strict=True))
    return {
        "model": model.name,
        **(
            truth
            if isinstance(model, FamilyModel)
            else {"truth": truth, "list of constants": model.fixed}
        ),
        "shift": float(first.policy.shift),
        "deductible": float(first.policy.deductible),
        "list of limits": list(dict.fromkeys(str(cell.policy.limit) for cell in cells)),
        "list of payments": list(dict.fromkeys(cell.policy.payment for cell in cells)),
        "list of sizes": list(dict.fromkeys(cell.n for cell in cells)),
        "list of estimators": {cell.policy.payment: cell.methods for cell in cells},
        "number of samples": first.samples,
        "seed": first.seed,
        "fingerprint": fingerprint(model.module, _weightings(cells), [*first.at], model.fixed),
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
    """The state saved in `path`, which must be that of these cells."""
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
    saved, progress = document.get("design"), document.get("progress")
    if not isinstance(saved, dict) or document.get("sha256") != _digest(progress):
        raise ValueError(f"{path} is damaged; {_OTHER_FILE}")
    design = json.loads(json.dumps(design_of(cells)))
    values = design.pop("fingerprint")
    for name, value in design.items():
        if saved.get(name) != value:
            raise ValueError(
                f"{path} belongs to another study, whose {name} is {saved.get(name)!r} "
                f"and not {value!r}; {_OTHER_FILE}"
            )
    batches, tallies = document["progress"]
    state = State(batches, [np.array(tally) for tally in tallies])
    if document["format_version"] > 1:
        same = same_fingerprint(saved.get("fingerprint"), values)
    elif (text := saved.get("module's hash", "")) in _FORMAT_1_MODULES:
        built_in = load_module(_FORMAT_1_MODULES[text])
        same = same_fingerprint(fingerprint(built_in, _weightings(cells)), values)
    else:
        source = PortableModule.of(cells[0].model.module).source
        same = text == digest(source or "") or _repeats(cells, state, workers, dask)
    if not same:
        raise ValueError(
            f"{path} belongs to another study, whose model is also named {design['model']!r} but "
            f"has another law or weighting; {_OTHER_FILE}"
        )
    return state


def _weightings(cells: list[Cell]) -> list[str]:
    return sorted({method.name for cell in cells for method in cell.methods} - {"mle"})


def _repeats(cells: list[Cell], state: State, workers: int, dask: Any) -> bool:
    """Whether the model gives the saved sums again, in the cheapest cell of each policy.

    Nothing else tells that a module generated anew is of the model whose old text was hashed.
    """
    counts = progress_of(cells, state.batches)
    started = [entry for entry in zip(cells, counts, state.tallies, strict=True) if entry[1]]
    started.sort(key=lambda entry: -entry[1] * entry[0].batch_size * entry[0].n)
    cheapest = {(entry[0].policy.payment, entry[0].policy.limit): entry for entry in started}
    for cell, count, saved in cheapest.values():
        again = sum(run_in_order(run, islice(cell.batches(), count), min(workers, count), dask))
        if not np.allclose(again, saved, rtol=1e-6, atol=1e-6):
            return False
    return True


def _digest(progress: Any) -> str:
    return digest(json.dumps(progress))
