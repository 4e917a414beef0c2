import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

from symloss.cli.main import main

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
def run_on():
    """A function that runs the command in this process, on a file descriptor, for its status.

    The descriptor becomes the process's real standard output and error. That spares the seconds
    which a new process takes to import the libraries.
    """

    def finish(descriptor, *words, encoding="utf-8"):
        with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
            for name in "stdout", "stderr":
                stream = stack.enter_context(open(os.dup(descriptor), "w", encoding=encoding))
                patch.setattr(sys, name, stream)
                patch.setattr(sys, f"__{name}__", stream)
            with pytest.raises(SystemExit) as end:
                main.main(list(map(str, words)), "symloss")
        return end.value.code

    return finish


@pytest.fixture
def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)
