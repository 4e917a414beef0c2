#!/usr/bin/env python3
"""Set up .venv on first use, then run symloss in it. Needs only Python 3.11 or later.

python3 run.py              derive, generate, check, and print the efficiency tables
python3 run.py test [...]   run the tests; further words go to pytest
python3 run.py COMMAND ...  any other symloss command

Each installs only the packages that it needs, when it first needs them.
"""

import hashlib
import os
import re
import signal
import subprocess
import sys
import venv
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
PYPROJECT = ROOT / "pyproject.toml"
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
# The statuses of symloss itself, whose 1 means that a check failed.
BROKEN, INTERRUPTED = 4, 130

# The levels of installation. Each includes those before it. "all" and "dev" are extras of symloss.
PURPOSES = {
    "pipeline": "what the pipeline needs",
    "all": "what every command needs",
    "dev": "what the tests need",
}
LEVELS = list(PURPOSES)
UNUSED_BY_PIPELINE = ("lark", "latex2mathml", "matplotlib", "openpyxl", "pandas")
# First words for which the level "pipeline" is enough.
LIGHT_COMMANDS = ("pipeline", "--help", "-h", "--version")


def say(message: str) -> None:
    with suppress(OSError):  # a closed pipe
        os.write(2, f"{message}\n".encode(errors="backslashreplace"))


def pipeline_requirements() -> list[str]:
    """The dependencies in pyproject.toml, without those that the pipeline never imports."""
    import tomllib  # New in Python 3.11, so it must wait for the check of the version.

    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    return [
        requirement
        for requirement in project["dependencies"]
        if re.split(r"[^\w-]", requirement)[0] not in UNUSED_BY_PIPELINE
    ]


def pip_install(*arguments: str) -> None:
    # Compiling every file would take most of pip's time, and Python compiles those that it imports.
    command = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--no-compile"]
    # Captured, because pip answers Ctrl-C with a traceback.
    subprocess.check_output([*command, *arguments], stderr=subprocess.STDOUT)


def compile_packages() -> None:
    """Compile the installed packages, without their tests, and symloss itself, on every core."""
    tests = r"site-packages.*[/\\]tests[/\\]"
    command = [str(PROGRAMS / "python"), "-m", "compileall", "-j0", "-x", tests]
    command += [
        str(ROOT / folder) for folder in (".venv", "cli", "codegen", "derive", "numeric", "verify")
    ]
    # A file that does not compile is no reason to stop: pip ignores those too.
    subprocess.run(command, capture_output=True, check=False)


def set_up(level: str) -> None:
    """Install the checkout with the packages of `level`, unless they are there already.

    A stamp file records each finished installation, with a hash of the checkout's path and of
    pyproject.toml. If either changes, or an installation is interrupted, it is done again.
    """
    state = hashlib.sha256(bytes(ROOT) + PYPROJECT.read_bytes()).hexdigest()
    stamps = {name: ENVIRONMENT / f"installed-{name}" for name in LEVELS}
    installed = [
        name for name, stamp in stamps.items() if stamp.is_file() and stamp.read_text() == state
    ]
    if any(LEVELS.index(name) >= LEVELS.index(level) for name in installed):
        return
    say(f"Installing {PURPOSES[level]} into {ENVIRONMENT}")
    if not installed:
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    if level == "pipeline":
        pip_install(*pipeline_requirements())
        pip_install("--no-deps", "--editable", str(ROOT))
    else:
        pip_install("--editable", f"{ROOT}[{level}]")
    # Under PYTHONDONTWRITEBYTECODE, every start would otherwise compile SymPy and SciPy anew.
    if sys.dont_write_bytecode:
        compile_packages()
    stamps[level].write_text(state)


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
    words = words or ["pipeline"]
    if words[0] != "test":
        set_up("pipeline" if words[0] in LIGHT_COMMANDS else "all")
        return become("symloss", words)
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
