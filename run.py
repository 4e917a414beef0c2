#!/usr/bin/env python3
"""Set up .venv on first use, then run symloss in it. Needs only Python 3.11 or later.

python3 run.py              derive, generate, check, and print the efficiency tables
python3 run.py test [...]   run the tests; further words go to pytest
python3 run.py COMMAND ...  any other symloss command
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
# The statuses of symloss itself, whose 1 means that a check failed.
BROKEN, INTERRUPTED = 4, 130


def say(message: str) -> None:
    with suppress(OSError):  # a closed pipe
        os.write(2, f"{message}\n".encode(errors="backslashreplace"))


def set_up(extra: str) -> None:
    """Install the checkout with `extra`, unless that was done for this pyproject.toml."""
    state = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [ENVIRONMENT / f"installed-{name}" for name in (extra, "dev")]
    if any(stamp.is_file() and stamp.read_text() == state for stamp in stamps):
        return
    say(f"Installing symloss[{extra}] into {ENVIRONMENT}")
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = ["-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[{extra}]"]
    # Captured, because pip answers Ctrl-C with a traceback.
    subprocess.check_output([PROGRAMS / "python", *install], stderr=subprocess.STDOUT)
    stamps[0].write_text(state)


def become(program: str, words: list[str]) -> int:
    """Run `program` in place of this process, so that it alone answers a signal."""
    command = [str(PROGRAMS / program), *words]
    if os.name == "nt":
        signal.signal(signal.SIGINT, lambda *_: None)
        return subprocess.call(command)
    os.execv(command[0], command)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        say("symloss needs Python 3.11 or later.")
        return BROKEN
    if words[:1] != ["test"]:
        set_up("all")
        return become("symloss", words or ["pipeline"])
    set_up("dev")
    # The tests already use every core, so BLAS must not.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A file's tests share fixtures. In their own order, the slow files do not all come last.
    parallel = ["--numprocesses=auto", "--dist=loadfile", "--no-loadscope-reorder"]
    os.chdir(ROOT)
    return become("pytest", [*parallel, *words[1:]])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        say("Interrupted.")
        sys.exit(INTERRUPTED)
    except (OSError, subprocess.CalledProcessError) as error:
        output = getattr(error, "output", None)
        say(f"The installation failed: {output.decode(errors='replace') if output else error}")
        sys.exit(BROKEN)
