"""Reading the values of --model, --method and of flags such as --fix that take NAME=VALUE."""

import re
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from symloss.cli.typed import amount, proportion
from symloss.numeric.modules import BUILT_IN, load_module

# Only a generated module sets this; a model file may set `format_version`.
_GENERATED = re.compile(rb"^FORMAT_VERSION\b", re.MULTILINE)
_MODEL_FILE = re.compile(rb"^family\b", re.MULTILINE)


def resolve_model(model: str) -> ModuleType:
    """The module of a built-in name, a generated module's file or a model file.

    A built-in name wins over a file of that name. The kind of a file is recognised from its text,
    since running it to find out would run it twice.
    """
    if model in BUILT_IN:
        return load_module(model)
    if not Path(model).is_file():
        raise ValueError(f"the model {model!r} is neither a file nor one of {', '.join(BUILT_IN)}")
    text = Path(model).read_bytes()
    if _GENERATED.search(text) and not _MODEL_FILE.search(text):
        return load_module(Path(model))
    from symloss.codegen import build_module

    return build_module(model)


def parse_method(text: str) -> tuple[str, str | None, str | None]:
    """The method and proportions in "mle", "mwm" or "mwm:0,150/1451". One left out is None."""
    method, colon, rest = (part.strip() for part in text.partition(":"))
    if method.lower() in ("mle", "mwm", "mtm"):
        method = method.lower()
    if not colon:
        return method, None, None
    proportions = [proportion(part) for part in rest.split(",")]
    if len(proportions) != 2:
        raise ValueError(f"--method takes NAME or NAME:A,B, as in mwm:0,0.1, not {text!r}")
    return method, proportions[0], proportions[1]


def parse_values(flag: str, texts: Iterable[str]) -> dict[str, float]:
    """The numbers of a repeated flag that takes NAME=VALUE."""
    values: dict[str, float] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if name in values:
            raise ValueError(f"{flag} gives {name} twice")
        try:
            values[name] = amount(value)
        except ValueError as error:
            cause = f": {error}" if equals else f", not {text!r}"
            raise ValueError(f"{flag} takes one NAME=VALUE, as in x0=1500{cause}") from None
    return values
