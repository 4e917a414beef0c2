"""The examples of the README and the manual are true, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SOURCE = ("cli", "codegen", "derive", "numeric", "verify", "notebooks")
BLOCK = re.compile(r"(?:<!-- (\S+) -->\n)?```python\n(.*?)```", re.DOTALL)
# A command, and the output that the page shows for it.
SESSION = re.compile(r"```console\n\$ symloss ([^\n]*)\n(.*?)```", re.DOTALL)


def name(page):
    return page.name


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for source, code in BLOCK.findall(page.read_text()):
        if source:
            assert code == (ROOT / source).read_text(), f"{page.name} must show {source} as it is"
        exec(compile(code, page.name, "exec"), names)


def test_the_readme_shows_real_output(symloss, monkeypatch):
    """Line breaks may differ, and "..." stands for lines that are left out."""
    monkeypatch.chdir(ROOT)
    sessions = SESSION.findall(PAGES[0].read_text())
    assert [command.split()[0] for command, _ in sessions] == ["show", "verify"]
    for command, shown in sessions:
        printed = " ".join(symloss(*shlex.split(command)).stdout.split())
        parts = [re.escape(" ".join(part.split())) for part in shown.split("...\n")]
        assert re.fullmatch(".*".join(parts), printed), printed


def test_the_readmes_model_is_the_one_that_its_commands_use():
    _, shown = BLOCK.search(PAGES[0].read_text()).groups()
    assert " ".join(shown.split()) in " ".join((ROOT / "examples/lomax.py").read_text().split())


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`|\$[^$]*\$", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-").lower() for title in titles]
            assert anchor in anchors, target


def test_pages_that_the_source_names_exist():
    files = [path for folder in SOURCE for path in (ROOT / folder).rglob("*.*")]
    texts = [path.read_text() for path in files if path.suffix in (".py", ".toml", ".ipynb")]
    named = {page for text in texts for page in re.findall(r"docs/([\w-]+\.md)", text)}
    assert named and named <= {page.name for page in PAGES}


def test_the_map_names_files_that_exist():
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "paper-map.md").read_text())
    assert named and [file for file in named if not (ROOT / "derive" / file).is_file()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_map_names_every_labelled_equation(shared_file):
    labels = re.findall(r"\\label\{([^}]*)\}", shared_file("paper/paper.tex").read_text())
    equations = [label for label in labels if not re.match("sec|tab|fig|thm", label)]
    page = (ROOT / "docs" / "paper-map.md").read_text()
    assert [label for label in equations if f"`{label}`" not in page] == []
