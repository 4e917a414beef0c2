"""`python3 run.py`: what it installs, and that the pipeline runs on just that."""

import importlib.util
import shutil
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest

from symloss.codegen import generate_source

# Runs `symloss` after making the packages named by its first argument impossible to import.
WITHOUT_PACKAGES = """
import sys
sys.modules.update(dict.fromkeys(sys.argv.pop(1).split()))
from symloss.cli.main import main
main()
"""


@pytest.fixture
def script(root, tmp_path, monkeypatch):
    """run.py in an empty checkout. It records in `calls` what it would create, install and run."""
    for name in "run.py", "pyproject.toml":
        shutil.copy(root / name, tmp_path)
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls = []

    def create(folder, **options):
        folder.mkdir(exist_ok=True)
        module.calls.append(["venv"])

    module.venv = SimpleNamespace(create=create)
    module.pip_install = lambda *arguments: module.calls.append(["pip", *arguments])
    module.compile_packages = lambda: module.calls.append(["compile"])
    module.sys = SimpleNamespace(version_info=sys.version_info, dont_write_bytecode=False)
    module.become = lambda program, words: module.calls.append([program, *words])
    # The command `test` changes both.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    return module


def calls_of(script, *words):
    script.calls.clear()
    script.main(list(words))
    return list(script.calls)


def run_with_the_pipelines_packages(script, *words):
    absent = " ".join([*script.UNUSED_BY_PIPELINE, "dask", "distributed", "pooch"])
    command = [sys.executable, "-c", WITHOUT_PACKAGES, absent, *map(str, words)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.slow
def test_the_pipeline_generates_checks_and_tabulates(script, tmp_path):
    output = run_with_the_pipelines_packages(script, "pipeline", "--out", tmp_path, "--samples", 0)
    assert (tmp_path / "lognormal.py").read_text() == generate_source("lognormal")
    assert "lognormal: passed" in output
    assert "0.7383 0.776*" in output
    lines = output.replace(str(tmp_path), "out").splitlines()
    assert len(lines) < 60
    assert max(map(len, lines)) <= 80


def test_the_help_needs_no_more_than_the_pipeline(script):
    assert "reproduce" in run_with_the_pipelines_packages(script, "--help")


def test_the_pipelines_requirements_keep_their_versions(script):
    every = tomllib.loads(script.PYPROJECT.read_text())["project"]["dependencies"]
    needed = script.pipeline_requirements()
    assert set(needed) < set(every)
    left_out = [requirement.split(">")[0] for requirement in every if requirement not in needed]
    assert left_out == list(script.UNUSED_BY_PIPELINE)


def test_each_command_installs_what_is_missing_once(script):
    checkout = str(script.ROOT)
    assert calls_of(script) == [
        ["venv"],
        ["pip", *script.pipeline_requirements()],
        ["pip", "--no-deps", "--editable", checkout],
        ["symloss", "pipeline"],
    ]
    assert calls_of(script, "--help") == [["symloss", "--help"]]
    assert calls_of(script, "fit") == [
        ["pip", "--editable", f"{checkout}[all]"],
        ["symloss", "fit"],
    ]
    assert calls_of(script, "verify") == [["symloss", "verify"]]
    assert calls_of(script, "test")[:-1] == [["pip", "--editable", f"{checkout}[dev]"]]


def test_the_tests_packages_serve_every_command(script):
    calls_of(script, "test")
    assert calls_of(script) == [["symloss", "pipeline"]]
    assert calls_of(script, "fit") == [["symloss", "fit"]]


def test_an_edited_pyproject_is_installed_again(script):
    calls_of(script, "test")
    script.PYPROJECT.write_text(script.PYPROJECT.read_text() + "\n")
    assert [call[0] for call in calls_of(script, "fit")] == ["venv", "pip", "symloss"]


def test_a_failed_installation_is_tried_again(script):
    def fail(*arguments):
        raise subprocess.CalledProcessError(1, "pip")

    working, script.pip_install = script.pip_install, fail
    with pytest.raises(subprocess.CalledProcessError):
        calls_of(script)
    script.pip_install = working
    assert [call[0] for call in calls_of(script)] == ["venv", "pip", "pip", "symloss"]


def test_packages_are_compiled_if_python_may_not_save_bytecode(script):
    script.sys.dont_write_bytecode = True
    assert [call[0] for call in calls_of(script, "fit")] == ["venv", "pip", "compile", "symloss"]
