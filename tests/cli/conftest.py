import os
import signal
import subprocess
import sys

import pytest

PROGRAM = "import sys\nfrom symloss.cli.main import main\nsys.exit(main())"


@pytest.fixture(autouse=True)
def heeding_ctrl_c():
    """A test run in the background ignores Ctrl-C, and so would the processes that it starts."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper.tex").write_text("\\input{part}\n")
    (tmp_path / "part.tex").write_text("\\[\\sigma + \\sigma = 2 \\sigma\\]\n")


@pytest.fixture
def start():
    """A function that starts the command as a process, which first runs the code `before`."""
    started = []

    def begin(*words, before="", env=(), **options):
        command = [sys.executable, "-c", f"{before}\n{PROGRAM}", *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        environment = os.environ | dict(env)
        started.append(
            subprocess.Popen(command, env=environment, start_new_session=True, **pipes | options)
        )
        return started[-1]

    yield begin
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def run(start):
    """The same to its end: the exit status, standard output and standard error."""

    def finish(*words, **options):
        process = start(*words, **options)
        output, errors = process.communicate(timeout=120)
        return process.returncode, output, errors

    return finish


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)
