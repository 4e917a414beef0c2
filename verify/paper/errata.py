"""Write docs/errata.md, the list of the paper's errors, from the report of its audit.

The audit checks each *claim* of the paper, such as an equation, and *refutes* those that fail.
Nothing is published on the audit's word alone. Each refuted claim must have a note in errata.toml,
and must be confirmed by the mpmath reference. The page's layout is in errata.md.jinja.
"""

import re
from pathlib import Path
from typing import Any

import jinja2

from symloss.verify.audit.reporting.report import Report
from symloss.verify.claim import Claim, place
from symloss.verify.paper import DATA_SETS, FOLDER, SOURCE, bundled_notation
from symloss.verify.paper.true_values import confirm_formula
from symloss.verify.tables import LossFile
from symloss.verify.tables.second_opinion import confirm

# All that follows this heading needs the data.
WITH_DATA = "## Numbers that rest on the indemnity data"


def errata_page(report: Report, data: Path | None) -> str:
    """The page's text. Raise ValueError for a refutation that has no note or no confirmation."""
    if unknown := [claim.id for claim in report.new_refutations]:
        raise ValueError(f"add these to verify/paper/errata.toml: {', '.join(unknown)}")
    groups: dict[str, list[dict[str, Any]]] = {"formula": [], "number": [], "data": []}
    for erratum in bundled_notation().errata:
        claims = [claim for claim in report.refuted if claim.fingerprint in erratum.fingerprints]
        if claims:
            group = "data" if "fit" in claims[0].evidence else claims[0].kind
            findings = [(claim, _confirmation(claim, data)) for claim in claims]
            groups[group].append({"note": erratum.note.strip(), "findings": findings})
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(FOLDER),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("errata.md.jinja").render(
        source=SOURCE,
        report=report,
        groups=groups,
        place=place,
        with_data=WITH_DATA,
        figure=_figure,
    )


def _confirmation(claim: Claim, data: Path | None) -> str:
    """The sentence in which the reference confirms the refutation."""
    losses = LossFile(data, DATA_SETS) if data else None
    sentence = confirm_formula(claim) if claim.kind == "formula" else confirm(claim, losses)
    if sentence is None:
        raise ValueError(f"the reference does not confirm the refutation of {claim.id}")
    return sentence


def _figure(sentence: str) -> str:
    """The number in a confirmation."""
    return re.findall(r"-?\d[\d,]*(?:\.\d+)?", sentence)[0]
