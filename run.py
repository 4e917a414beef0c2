#!/usr/bin/env python3
"""Set up .venv on first use, then run symloss in it. Needs only Python 3.11 or later.

python3 run.py              derive, generate, check, and print the efficiency tables
python3 run.py test [...]   run the tests; further words go to pytest
python3 run.py COMMAND ...  any other symloss command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def set_up(extra: str) -> None:
    """Install the checkout with `extra`, unless that was done for this pyproject.toml."""
    state = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [ENVIRONMENT / f"installed-{name}" for name in (extra, "dev")]
    if any(stamp.is_file() and stamp.read_text() == state for stamp in stamps):
        return
    print(f"Installing symloss[{extra}] into {ENVIRONMENT}", file=sys.stderr)
    venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    install = ["-m", "pip", "install", "--quiet", "--editable", f"{ROOT}[{extra}]"]
    if subprocess.call([PROGRAMS / "python", *install], stdout=sys.stderr):
        sys.exit("The installation failed; see pip's message above.")
    stamps[0].write_text(state)


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("symloss needs Python 3.11 or later.")
    if words[:1] != ["test"]:
        set_up("all")
        return subprocess.call([PROGRAMS / "symloss", *(words or ["pipeline"])])
    set_up("dev")
    # The tests already use every core, so BLAS must not.
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    # A file's tests share fixtures. In their own order, the slow files do not all come last.
    parallel = ["--numprocesses=auto", "--dist=loadfile", "--no-loadscope-reorder"]
    return subprocess.call([PROGRAMS / "pytest", *parallel, *words[1:]], cwd=ROOT, env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
