"""Generated text: fresh, clean and reproducible, and never written for a bad model."""

import ast
import difflib
import json
import os
import subprocess
import sys

import pytest

from symloss.codegen import generate_source
from symloss.codegen.__main__ import built_in_source
from symloss.codegen.printing import layout
from symloss.numeric.modules import BUILT_IN, load_module

HEAD = 'import sympy as sp\nfrom symloss.derive import Family, Weighting\nx, p, s, a, b, k = sp.symbols("x p s a b k", real=True)\nL = 1 / (1 + sp.exp(-x))\n'  # noqa: E501
GOOD = 'family = Family("mine", x, cdf=L)\n'


@pytest.fixture
def model_file(tmp_path):
    def write(body):
        path = tmp_path / "model.py"
        path.write_text(HEAD + body)
        return path

    return write


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_committed_module_is_fresh(name, root):
    committed, fresh = (
        (root / "numeric/generated" / f"{name}.py").read_text(),
        built_in_source(name),
    )
    if committed != fresh:
        diff = difflib.unified_diff(committed.splitlines(), fresh.splitlines(), lineterm="")
        command = "python -m symloss.codegen"
        pytest.fail("\n".join([*list(diff)[:60], f"The module is stale. Run: {command}"]))


@pytest.mark.parametrize(
    "example", ["logcauchy", "loglaplace", "gamma2", "own_weightings", "gengamma", "logfolded"]
)
def test_a_module_is_ruff_clean_and_needs_only_numpy_and_scipy(example, root, tmp_path):
    path = tmp_path / "module.py"
    path.write_text(generate_source(root / "examples" / f"{example}.py"))
    command = [sys.executable, "-m", "ruff", "check", "--config", root / "pyproject.toml", path]
    subprocess.run(command, check=True)
    imported = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            imported.add((getattr(node, "module", None) or node.names[0].name).split(".")[0])
    assert imported - sys.stdlib_module_names <= {"numpy", "scipy"}


@pytest.mark.slow
def test_output_does_not_depend_on_the_hash_seed(root):
    """Another process, with another seed and empty caches, writes what this one does."""
    models = [str(root / "examples" / name) for name in ("own_weightings.py", "gamma2.py")]
    script = (
        "import json, sys; from symloss.codegen import generate_source; "
        "print(json.dumps([generate_source(model) for model in sys.argv[1:]]))"
    )
    other_seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    printed = subprocess.check_output(
        [sys.executable, "-P", "-c", script, *models],
        env=os.environ | {"PYTHONHASHSEED": other_seed},
    )
    assert json.loads(printed) == [generate_source(model) for model in models]


def test_generate_check_and_regenerate(symloss, model_file, tmp_path):
    model, out = model_file(GOOD), tmp_path / "out"
    assert symloss("generate", model, "--out", out, "--check").exit_code == 1
    assert not out.exists()
    first = symloss("generate", model, "--out", out)
    assert "numerical    Fisher information" in first.output
    assert "closed form  quantile" in first.output
    assert symloss("generate", model, "--out", out, "--check").exit_code == 0
    before = (out / "mine.py").read_bytes()

    model_file(GOOD + 'own = Weighting("own", s, 1, masses={a: a})\n')
    stale = symloss("generate", model, "--out", out, "--check")
    assert stale.exit_code == 1
    assert "Added: c (own)" in stale.output
    assert "Changed" not in stale.output
    assert (out / "mine.py").read_bytes() == before
    symloss("generate", model, "--out", out)

    model_file(GOOD + 'own = Weighting("own", s, 1, masses={1 - b: b})\n')
    changed, unchanged = symloss("generate", model, "--out", out).output.splitlines()[1:3]
    assert changed.startswith("Changed: c (own),")
    assert "c (mwm, mtm)" in unchanged
    assert "fisher" in unchanged

    model_file('family = Family("mine", x, cdf=L**2)\n')
    assert "fisher" in symloss("generate", model, "--out", out).output.splitlines()[1]
    assert [path.name for path in out.iterdir()] == ["mine.py"]


def test_a_file_of_the_user_is_never_overwritten(symloss, tmp_path):
    model = tmp_path / "mine.py"
    model.write_text(HEAD + GOOD)
    result = symloss("generate", model, "--out", tmp_path)
    assert result.exit_code == 2
    assert "--out" in result.output
    assert model.read_text() == HEAD + GOOD


BAD_MODELS = [
    ('family = Family("mine", x, cdf=1 - L)', "not a cdf"),
    ('family = Family("mine", x, cdf=2 * L)', "not a cdf"),
    ('family = Family("mine", x, cdf=L / 2)', "does not tend to 1"),
    ('family = Family("mine", x, cdf=(1 + L) / 2)', "does not tend to 0"),
    ('family = Family("mine", x, cdf=(1 - sp.exp(-sp.exp(x))) / 2)', "does not tend to 1"),
    ('family = Family("mine", x, cdf=0.999999999 * L)', "does not tend to 1"),
    ('family = Family("mine", x, cdf=0.5 + sp.atan(x) / 3.14159)', "sp.pi"),
    ('family = Family("mine", x, cdf=L.subs(x, 50 * (x - 100)))', "centre the cdf"),
    ('family = Family("mine", x, cdf=x)', "not a cdf"),
    ('family = Family("mine", x, cdf=1 - sp.exp(-x))', "not a cdf"),
    ('family = Family("mine", x, cdf=sp.sqrt(x) * L)', "not a"),
    ('family = Family("mine", x, cdf=L + sp.sin(5 * x) * sp.exp(-x**2) / 9)', "decreases"),
    ('family = Family("mine", x, cdf=0.5)', "does not depend"),
    ('family = Family("mine", x, cdf="1 / (1 + exp(-x))")', "SymPy expression, not str"),
    ('family = Family("mine", x, cdf=L**k)', "stray free symbol k"),
    ('family = Family("mine", x, cdf=sp.Function("g")(x))', "must be explicit"),
    (
        'family = Family("mine", x, cdf=sp.Piecewise((0, x < 0), (1 - sp.exp(-x), True)))',
        "positive",
    ),
    (
        'family = Family("mine", x, cdf=sp.Piecewise((L / 2, x < 0), (L, True)))',
        "cdf of mine jumps",
    ),
    ('family = Family("mine", x, cdf=L, quantile=sp.log(p))', "does not invert"),
    ('family = Family("mine", x, cdf=L, survival=L)', "not 1 - cdf"),
    ('family = Family("mine", x, cdf=L', "line 5: syntax error"),
    ("family = undefined", "line 5: NameError"),
    ("raise SystemExit(0)", "SystemExit"),
    ('law = Family("mine", x, cdf=L)', "no `family`"),
    ('family = Family("../mine", x, cdf=L)', "not an identifier"),
    ('family = Family("class", x, cdf=L)', "reserved"),
    ('family = Family("numpy", x, cdf=L)', "would hide"),
    ("format_version = 2\n" + GOOD, "format_version 2"),
    (GOOD + 'own = Weighting("mle", s, 1)', "is taken"),
    (GOOD + 'own = Weighting("own", s, s - 0.5)', "negative"),
    (GOOD + 'own = Weighting("own", s, k)', "stray free symbol k"),
    (GOOD + 'own = Weighting("own", s, 1, support=(1 - b, a))', "lower < upper"),
    (GOOD + 'own = Weighting("own", s, 1, masses={1: 0.1})', "0 < level < 1"),
    (GOOD + 'own = Weighting("own", s, 0, masses={0.5: 1})', "two masses"),
    (GOOD + 'own = Weighting("own", s, sp.Piecewise((1, s > a), (0, True)))', "support="),
]


@pytest.mark.parametrize(("body", "cause"), BAD_MODELS)
def test_a_bad_model_names_its_cause_and_leaves_the_output(
    body, cause, symloss, model_file, tmp_path
):
    existing = tmp_path / "out" / "mine.py"
    existing.parent.mkdir()
    existing.write_text("# Generated by `symloss generate`\n")
    result = symloss("generate", model_file(body), "--out", existing.parent)
    assert result.exit_code == 2
    assert cause in result.output
    assert existing.read_text() == "# Generated by `symloss generate`\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_may_be_saved_on_windows(encoding, tmp_path):
    from symloss.derive import load_model

    path = tmp_path / "model.py"
    path.write_bytes(("# Fréchet's cousin\n" + HEAD + GOOD).replace("\n", "\r\n").encode(encoding))
    assert load_model(path).name == "mine"


def test_only_a_known_format_of_module_is_loaded(tmp_path):
    path = tmp_path / "module.py"
    for text, cause in ("FORMAT_VERSION = 2", "upgrade"), ("x = 1", "not a generated module"):
        path.write_text(text)
        with pytest.raises(ValueError, match=cause):
            load_module(path)


def test_text_in_a_docstring_stays_text():
    text = 'ends """ + exit() + """ \\N and é'
    (statement,) = ast.parse("\n".join(layout.docstring(text, 0))).body
    assert isinstance(statement.value, ast.Constant)


@pytest.mark.parametrize(
    "template",
    [
        "-({0}) ** 2 - ({0}) / ({0}) * -({0})",
        "f(({0}) == 0, 1 - ({0}), ({0},))",
        "2 / (({0}) * ({0}))",
    ],
)
def test_breaking_lines_keeps_the_meaning(template):
    expression = template.format(" - ".join(f"name_{i} * (other_{i} + 1)" for i in range(6)))
    lines = layout.statement("value = ", expression, depth=0)
    assert max(map(len, lines)) <= layout.WIDTH
    assert ast.dump(ast.parse("\n".join(lines))) == ast.dump(ast.parse(f"value = {expression}"))
