"""The notebooks run cleanly, and are stored as a clean run left them."""

import os
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

pytestmark = pytest.mark.slow

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def plots(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@pytest.fixture(scope="module")
def kernel(root, tmp_path_factory):
    """One kernel for all notebooks, which saves starting it and importing symloss for each."""
    checkout = tmp_path_factory.mktemp("checkout")
    shutil.copytree(root / "examples", checkout / "examples")
    (checkout / "notebooks").mkdir()
    # The kernel draws inline only if no other backend is asked for.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    manager = KernelManager(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    manager.start_kernel(cwd=str(checkout / "notebooks"), env=environment)
    yield manager
    manager.shutdown_kernel(now=True)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_without_warnings(path, kernel):
    notebook = nbformat.read(path, as_version=4)
    stored_plots = plots(notebook)
    # No notebook may rely on the names that another one defined.
    notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(notebook, km=kernel, timeout=600)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    printed = [output.text for output in outputs(notebook) if output.get("name") == "stderr"]
    assert not [text for text in printed if "Warning" in text]
    assert plots(notebook) == stored_plots > 0


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_stored_notebook_is_a_clean_run(path):
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    for output in outputs(notebook):
        assert output.output_type != "error"
        texts = [text for kind, text in output.get("data", {}).items() if kind.startswith("text/")]
        shown = "\n".join([output.get("text", ""), *texts])
        assert not re.search(r"(?<![\w.<:/])/(\w[\w.-]*/){2}|[A-Z]:\\Users", shown), "a local path"
