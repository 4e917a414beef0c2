"""Every public function and class has a NumPy-style docstring, and its example runs."""

import doctest
import importlib
import inspect
import re
import shutil
from types import ModuleType

import matplotlib
import pytest

PACKAGES = [
    "symloss.numeric",
    "symloss.numeric.fitting",
    "symloss.numeric.data",
    "symloss.derive",
    "symloss.derive.composite",
    "symloss.codegen",
    "symloss.verify",
    "symloss.verify.checks",
    "symloss.verify.reference",
    "symloss.verify.reproduce",
    # One module of each kind. The others of a kind have the same docstrings.
    "symloss.numeric.lognormal",
    "symloss.numeric.pareto",
    "symloss.numeric.lngpd",
]
# Classes whose methods are public too.
CLASSES = [
    "symloss.derive.Derivation",
    "symloss.numeric.fitting.Fit",
]


def public_objects():
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(package)
        for name in module.__all__:
            value = getattr(module, name)
            if callable(value) and not isinstance(value, ModuleType):
                found.setdefault(value, f"{package}.{name}")
    for value, path in list(found.items()):
        if path in CLASSES:
            for name, method in inspect.getmembers(value, inspect.isfunction):
                if not name.startswith("_"):
                    found.setdefault(method, f"{path}.{name}")
    return {path: value for value, path in found.items()}


PUBLIC = public_objects()


def section(docstring, title):
    """The text under a NumPy-style heading, up to the next heading."""
    match = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", docstring, re.M | re.S)
    return match[1] if match else ""


def argument_names(value):
    if inspect.isclass(value) and issubclass(value, BaseException):
        return set()
    names = inspect.signature(value).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


@pytest.mark.parametrize("path", PUBLIC)
def test_every_argument_is_described(path):
    docstring = inspect.getdoc(PUBLIC[path]) or ""
    entries = section(docstring, "Parameters") + section(docstring, "Attributes")
    headings = re.findall(r"^(\S[^:\n]*)", entries, re.M)
    described = {name for heading in headings for name in re.findall(r"\w+", heading)}
    assert argument_names(PUBLIC[path]) <= described


@pytest.mark.parametrize("path", PUBLIC)
def test_the_example_runs(path, root, tmp_path, monkeypatch):
    matplotlib.use("Agg")
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = section(inspect.getdoc(PUBLIC[path]) or "", "Examples")
    test = doctest.DocTestParser().get_doctest(examples, {}, path, None, 0)
    assert any(example.want for example in test.examples), "no example shows a result"
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(test, out=report.append).failed, "".join(report)
