"""Built-in modules import the runtime, and a user's module carries it."""

import ast
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

from symloss import numeric
from symloss.codegen import build_module, generate_source
from symloss.numeric.modules import BUILT_IN


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_module_has_a_path_and_the_shared_warnings(name):
    module = importlib.import_module(f"symloss.numeric.{name}")
    assert module is getattr(numeric, name)
    assert module is importlib.import_module(f"symloss.numeric.generated.{name}")
    assert module.DomainWarning is numeric.DomainWarning
    assert module.AccuracyWarning is numeric.AccuracyWarning
    support = ast.ClassDef | ast.For | ast.While | ast.If | ast.With
    assert not any(
        isinstance(node, support) for node in ast.walk(ast.parse(Path(module.__file__).read_text()))
    )


def test_a_users_module_runs_where_symloss_is_absent(root, tmp_path):
    (tmp_path / "mine.py").write_text(generate_source(root / "examples" / "gamma2.py"))
    script = (
        "import sys; sys.modules['symloss'] = sys.modules['sympy'] = None; import mine; "
        "print(mine.mean(0, 1))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert float(printed) == pytest.approx(2, rel=1e-12)


def test_it_gets_only_the_parts_that_it_needs_and_the_same_numbers():
    built, terms = build_module("lognormal"), {"a": 0.1, "b": 0.2, "t": 3, "payment": "per-payment"}
    assert not {"_quantile_solver", "_interpolate", "_Composite", "_softplus"} & set(vars(built))
    assert built.are(4, 2, **terms) == numeric.lognormal.are(4, 2, **terms)


@pytest.mark.slow
def test_a_type_checker_sees_the_public_names(root, tmp_path):
    (tmp_path / "symloss").symlink_to(root)
    lines = [
        f"from symloss.numeric import {', '.join(numeric.__all__)}",
        "from symloss.numeric.lognormal import c_star",
        "reveal_type(c_star(1, 0.1, 0.1))",
        "reveal_type(fit([1.0], payment='per-loss', amounts='paid').theta)",
        "weibull.are(4, 2, a=0.1, b=0.1)",
        "lngpd.pdf(1, 1, 10, 2)",
        "from symloss.numeric import lognormals",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--config-file", root / "pyproject.toml", "use.py"]
    environment = os.environ | {"MYPYPATH": str(tmp_path), "PYTHONPATH": ""}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    said = [line for line in result.stdout.splitlines() if line.startswith("use.py")]
    said = [line for line in said if "error" in line or "Revealed" in line]
    expected = ["numpy.float64", "float", '"payment"', '"lam"', '"lognormals"']
    assert len(said) == len(expected), result.stdout
    assert all(word in line for word, line in zip(expected, said, strict=True)), said
