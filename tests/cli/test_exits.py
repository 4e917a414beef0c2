"""Status 1 means a failed check, and nothing else."""

import gzip
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

LONG_STUDY = "simulate", "--workers", 2, "--checkpoint", "state.json"
ON_IMPORT = """
import os, signal, sys

class Finder:
    def find_spec(self, name, *rest):
        if name == {!r}:
            {}

sys.meta_path.insert(0, Finder())
"""
CTRL_C = "signal.raise_signal(signal.SIGINT)"


def wait_for(name):
    for _ in range(6000):
        if Path(name).exists():
            return
        time.sleep(0.02)
    pytest.fail(f"{name} never appeared")


@pytest.fixture
def in_workers(root):
    """A function giving the flags for a module that runs `code` where a worker loads it."""

    def write(code):
        module = (root / "tests" / "released" / "format-1" / "stored.py.gz").read_bytes()
        guard = "import multiprocessing, os, time\nif multiprocessing.parent_process():"
        Path("model.py").write_bytes(gzip.decompress(module) + f"\n{guard} {code}\n".encode())
        return "--model", "model.py", "--method", "mle"

    return write


@pytest.mark.parametrize("words", ["--help", "show --list", "tables", "tables --json"])
def test_a_closed_pipe_is_passed_over_in_silence(run, closed_pipe, words):
    assert run(*words.split(), stdout=closed_pipe) == (141, None, b"")


def test_bad_input_is_2_though_nobody_reads_the_message(run, closed_pipe):
    assert run("fit", stdout=closed_pipe, stderr=closed_pipe)[0] == 2


@pytest.mark.parametrize(
    ("module", "words"), [("click", "tables"), ("symloss.cli.fit", "--help"), ("numpy", "tables")]
)
def test_ctrl_c_during_an_import(run, module, words):
    assert run(words, before=ON_IMPORT.format(module, CTRL_C)) == (130, b"", b"Interrupted.\n")


@pytest.mark.parametrize("error", ["ImportError", "SystemExit(1)"])
def test_ctrl_c_that_a_library_turns_into_another_error(run, error):
    swallow = f"exec('try: {CTRL_C}\\nexcept BaseException: pass'); raise {error}"
    assert run("tables", before=ON_IMPORT.format("numpy", swallow)) == (130, b"", b"Interrupted.\n")


@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_with_workers(start, in_workers, moment):
    pause = "open('ready', 'w').close(); time.sleep(60)"
    if moment == "starting":
        Path("site").mkdir()
        Path("site/sitecustomize.py").write_text(
            f"import sys, time\nif 'popen_loky' in str(sys.orig_argv): {pause}"
        )
    path = os.pathsep.join(["site", os.environ.get("PYTHONPATH", "")])
    process = start(*LONG_STUDY, *in_workers(pause), env={"PYTHONPATH": path})
    wait_for("ready")
    os.killpg(process.pid, signal.SIGINT)
    message = b"Interrupted. Run the same command to resume from state.json.\n"
    assert (*process.communicate(timeout=50), process.returncode) == (b"", message, 130)


def test_a_killed_worker(run, in_workers):
    status, output, errors = run(*LONG_STUDY, *in_workers("os.kill(os.getpid(), 9)"))
    assert (status, output, errors.count(b"\n")) == (3, b"", 1)
    assert b"worker process was killed" in errors


def test_what_a_worker_prints_stays_out_of_the_json(run, in_workers):
    flags = in_workers("print('hello\\x07', flush=True)")
    status, output, errors = run(*LONG_STUDY, *flags, "--samples", 20, "--json")
    assert (status, output[:1]) == (0, b"{")
    assert errors.startswith(rb"hello\x07")


def test_lack_of_memory_even_inside_a_model_file(symloss):
    Path("model.py").write_text("bytearray(2**60)")
    result = symloss("show", "c", "--model", "model.py")
    assert (result.exit_code, result.stderr) == (3, "Error: there is not enough memory.\n")


@pytest.mark.parametrize(
    ("error", "status"), [(MemoryError(), 3), (KeyError("a\nb"), 4), (EOFError(), 4)]
)
def test_any_other_error_is_one_line(symloss, monkeypatch, error, status):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("symloss.cli.tables.print_tables", fail)
    monkeypatch.delenv("SYMLOSS_TRACEBACK", raising=False)
    result = symloss("tables")
    assert (result.exit_code, result.stderr.count("\n")) == (status, 1)
    monkeypatch.setenv("SYMLOSS_TRACEBACK", "1")
    assert "in fail" in symloss("tables").stderr


@pytest.mark.parametrize(
    ("slow", "script", "status", "last_words"),
    [
        ("symloss", "trap 'echo Own. >&2; exit 130' INT; : > ready; read x", 130, b"Own.\n"),
        ("python", ": > ready; read x", 130, b"Interrupted.\n"),
        ("python", "echo No network; exit 1", 4, b"No network\n\n"),
    ],
    ids=["running", "installing", "a failed installation"],
)
def test_through_run_py(root, slow, script, status, last_words):
    shutil.copy(root / "run.py", "run.py")
    shutil.copy(root / "pyproject.toml", "pyproject.toml")
    Path("venv.py").write_text("def create(*arguments, **options): pass")
    Path(".venv/bin").mkdir(parents=True)
    for name in "python", "symloss":
        Path(".venv/bin", name).write_text(f"#!/bin/sh\n{script if name == slow else ''}\n")
        Path(".venv/bin", name).chmod(0o755)
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "run.py"], start_new_session=True, **pipes) as process:
        if status == 130:
            wait_for("ready")
            os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=50)[1]
    assert process.returncode == status
    assert errors.endswith(last_words)
    assert b"Traceback" not in errors
