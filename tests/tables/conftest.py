import tomllib

import pytest

from symloss import numeric
from symloss.verify.latex import read_manuscript
from symloss.verify.paper import DATA_SETS
from symloss.verify.tables import read_tables


@pytest.fixture(scope="session")
def paper_entries(root):
    return tomllib.loads((root / "verify/paper/tables.toml").read_text())["tables"]


@pytest.fixture(scope="session")
def composite_fits():
    return {}


@pytest.fixture(scope="module", autouse=True)
def share_composite_fits(composite_fits):
    """Make each composite fit once. Three files judge the table that needs the same four."""
    fit_composite = numeric.fit_composite

    def remembered(values, **terms):
        key = values.tobytes(), *terms.items()
        if key not in composite_fits:
            composite_fits[key] = fit_composite(values, **terms)
        return composite_fits[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numeric, "fit_composite", remembered)
        yield


@pytest.fixture
def read(tmp_path):
    """A function from LaTeX source and notation entries to tables."""

    def tables(source, entries):
        if r"\begin{document}" not in source:
            source = f"\\begin{{document}}\n{source}\n\\end{{document}}\n"
        path = tmp_path / "paper.tex"
        path.write_text(source, encoding="utf-8")
        return read_tables(read_manuscript(path).floats, entries, DATA_SETS)

    return tables
