import pytest

from symloss.verify import paper
from symloss.verify.audit.auditor import Auditor
from symloss.verify.latex.cutting import Formula


@pytest.fixture(scope="session")
def auditor():
    """For the bundled notation. It remembers its verdicts, so tests pay for each only once."""
    return Auditor(paper.bundled_notation())


@pytest.fixture(scope="session")
def judge(auditor):
    """A function giving the claims of one displayed formula."""

    def claims(latex, *headings, inline=False):
        formula = Formula(latex, 1, headings=headings, display=None if inline else 1)
        return auditor.audit([formula]).claims

    return claims


@pytest.fixture(scope="session")
def example(root):
    folder = root / "examples" / "manuscript"
    return folder / "paper.tex", folder / "notation.toml"
