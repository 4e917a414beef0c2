"""Read and validate a notation file, which says what a paper's symbols mean.

It is TOML. In this one, G is the model's standard cdf, and z ranges from -3 to 3:

    model = "loglogistic"
    [variables]
    z = "uniform(-3, 3)"
    [symbols]
    z = "z"
    'G(#x)' = "cdf(x)"

The top level of the file is one `Layer`, and each of its `[[scopes]]` another, which applies in
some sections only. Under them all lie the default variables of `standard.toml`. docs/notation.md
describes every key.
"""

import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from symloss.verify.audit.meaning.notated.meaning_parser import parse_meaning
from symloss.verify.audit.meaning.patterns import Binding, Role, parse_pattern
from symloss.verify.latex.source import read_text
from symloss.verify.latex.tree import Node

FORMAT_VERSION = 1
MOST_NOTATION_BYTES = 200_000
MOST_INDEX_VALUES = 12

SETTINGS = ("payment", "method", "measure")
_ROLES: tuple[Role, ...] = ("symbols", "abbreviations", "unchecked")
_LAYER_KEYS = (*SETTINGS, "variables", "names", *_ROLES)
_FILE_KEYS = ("format_version", "model", "scopes", "formula_tables", "tables", "errata")
_STRING_OR_COMMENT = re.compile(r"""'[^'\n]*'|#.*|"(?:[^"\\\n]|\\.)*"?""")
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_WORD = re.compile(r"\\(?:text|mbox|mathrm|operatorname)\s*\{([A-Za-z]{2,})\}")


@dataclass(frozen=True, eq=False)
class Layer:
    """The top level of a file, or one of its scopes.

    A variable is a parsed meaning, or a tuple of integers if it is an index. `names` are shorthands
    for meanings. A scope applies under all the headings of `section`, and to statements `about` one
    symbol.
    """

    variables: dict[str, Node | tuple[int, ...]]
    names: dict[str, Node]
    bindings: tuple[Binding, ...]
    section: tuple[str, ...] = ()
    about: Node | None = None


@dataclass(frozen=True)
class FormulaTable:
    """The headers of the column that names each row and, if any, of the one that it equals."""

    rows: str
    formula: str = ""


@dataclass(frozen=True)
class Erratum:
    """Known errors, by the fingerprints of their claims, perhaps with the `right` formula."""

    fingerprints: tuple[str, ...]
    note: str = ""
    right: str = ""


@dataclass(frozen=True, eq=False)
class Notation:
    """A whole notation file.

    `model` is as the file spells it, and `name` is what a report calls the file. `words` are the
    symbols of several letters. `tables` are its `[[tables]]`, which `verify/tables/` reads.
    """

    model: str
    folder: Path
    top: Layer
    words: frozenset[str]
    scopes: tuple[Layer, ...] = ()
    formula_tables: tuple[FormulaTable, ...] = ()
    errata: tuple[Erratum, ...] = ()
    tables: list[Any] = field(default_factory=list)
    name: str = "none"
    # In place of a family's standard variables.
    variables: Mapping[str, Any] | None = None

    @property
    def gives_meanings(self) -> bool:
        return any(layer.bindings for layer in self.layers)

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        """The default variables, the top level, and then each scope."""
        standard = standard_layer()
        if self.variables is not None:
            standard = replace(
                standard, variables=_layer({"variables": self.variables}, ()).variables
            )
        return standard, self.top, *self.scopes

    def erratum(self, fingerprint: str) -> Erratum | None:
        return next((entry for entry in self.errata if fingerprint in entry.fingerprints), None)


NO_NOTATION = Notation("lognormal", Path(), Layer({}, {}, ()), frozenset())


def load_notation(path: str | PathLike[str]) -> Notation:
    """Read a notation file. Any fault in it raises a ValueError that names the file."""
    path = Path(path)
    text = ""
    try:
        text = read_text(path, MOST_NOTATION_BYTES)
        return parse_notation(text, path.parent, _name_in_reports(path))
    except tomllib.TOMLDecodeError as error:
        hint = "LaTeX goes in 'single quotes'" if _has_bad_escape(text) else "see TOML"
        raise ValueError(f"{path} is not valid TOML ({hint}): {error}") from None
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path} ')}") from None


def _has_bad_escape(text: str) -> bool:
    r"""Whether a string in double quotes holds what TOML takes for a bad escape, as "\sigma"."""
    strings = (match[0] for match in _STRING_OR_COMMENT.finditer(text) if match[0][0] == '"')
    return any("\\" in _ESCAPE.sub("", string) for string in strings)


def _name_in_reports(path: Path) -> str:
    """The file's name, told apart from the two keywords that choose a notation."""
    return f"./{path.name}" if path.name in ("bundled", "none") else path.name


@cache
def standard_layer() -> Layer:
    """The variables that every notation starts with."""
    text = Path(__file__).with_name("standard.toml").read_text(encoding="utf-8")
    return _layer(tomllib.loads(text), ())


def parse_notation(text: str, folder: Path, name: str) -> Notation:
    """The notation that `text` holds. `folder` is where a model file that it names would lie."""
    content = tomllib.loads(text)
    version = content.get("format_version", FORMAT_VERSION)
    if isinstance(version, bool) or version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"format_version is {version!r}; this symloss reads up to {FORMAT_VERSION}"
        )
    _only(content, (*_FILE_KEYS, *_LAYER_KEYS), "the file")
    scopes = _entries(content, "scopes", ("section", "about", *_LAYER_KEYS))
    keys = [key for part in (content, *scopes) for role in _ROLES for key in _table(part, role)]
    words = frozenset(word for key in keys for word in _WORD.findall(key))
    if not all(scope.get("section") or scope.get("about") for scope in scopes):
        raise ValueError("each of [[scopes]] needs `section` or `about`")
    return Notation(
        model=_text(content, "model", "lognormal"),
        folder=folder,
        top=_layer(content, words),
        words=words,
        scopes=tuple(_layer(scope, words) for scope in scopes),
        formula_tables=tuple(
            FormulaTable(_text(entry, "rows"), _text(entry, "formula", ""))
            for entry in _entries(content, "formula_tables", ("rows", "formula"))
        ),
        errata=tuple(
            Erratum(
                _texts(entry, "fingerprint"), _text(entry, "note", ""), _text(entry, "right", "")
            )
            for entry in _entries(content, "errata", ("fingerprint", "note", "right"))
        ),
        tables=content.get("tables", []),
        name=name,
    )


def _layer(content: Mapping[str, Any], words: Collection[str]) -> Layer:
    settings = {key: Node("word", _text(content, key)) for key in SETTINGS if key in content}
    names = {_name(key): _meaning(key, text) for key, text in _table(content, "names").items()}
    bindings = [
        _binding(key, meaning, role, words)
        for role in _ROLES
        for key, meaning in _table(content, role).items()
    ]
    patterns = [binding.pattern for binding in bindings]
    if len(set(patterns)) < len(patterns):
        keys = [key for role in _ROLES for key in _table(content, role)]
        twice = next(key for i, key in enumerate(keys) if patterns[i] in patterns[:i])
        raise ValueError(f"'{twice}' is bound twice, in two spellings or two tables")
    return Layer(
        variables={
            _name(key): _domain(key, value) for key, value in _table(content, "variables").items()
        },
        names=settings | names,
        bindings=tuple(bindings),
        section=_texts(content, "section") if "section" in content else (),
        about=_pattern(_text(content, "about"), words) if "about" in content else None,
    )


def _binding(key: str, meaning: object, role: Role, words: Collection[str]) -> Binding:
    pattern = _pattern(key, words)
    if role == "unchecked":
        return Binding(pattern, role, reason=_text({key: meaning}, key))
    return Binding(
        pattern, role, tuple(_meaning(key, text) for text in _texts({key: meaning}, key))
    )


def _pattern(key: str, words: Collection[str]) -> Node:
    try:
        if re.search(r"[\x00-\x1f]", key):
            raise ValueError("it holds a control character; LaTeX goes in 'single quotes'")
        return parse_pattern(key, words)
    except ValueError as error:
        raise ValueError(f"the symbol {key!r}: {getattr(error, 'reason', error)}") from None


def _meaning(key: str, text: object) -> Node:
    try:
        is_number = isinstance(text, int | float) and not isinstance(text, bool)
        return parse_meaning(str(text) if is_number else _text({key: text}, key))
    except ValueError as error:
        raise ValueError(f"the meaning of '{key}': {error}") from None


def _domain(key: str, value: object) -> Node | tuple[int, ...]:
    """A variable's range: a meaning, or the list of values of an index."""
    if not isinstance(value, list):
        return _meaning(key, value)
    if not (0 < len(value) <= MOST_INDEX_VALUES and all(type(item) is int for item in value)):
        raise ValueError(
            f"the index {key} needs 1 to {MOST_INDEX_VALUES} whole numbers; "
            'a range is written "uniform(low, high)"'
        )
    return tuple(value)


def _name(key: str) -> str:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", key):
        raise ValueError(f"{key!r} is not a name: use letters, digits and underscores")
    return key


def _only(content: Mapping[str, Any], allowed: Collection[str], place: str) -> None:
    """Raise ValueError if `content` has a key that is not allowed."""
    for key in content:
        if key not in allowed:
            raise ValueError(f"unknown key {key!r} in {place}; give one of {', '.join(allowed)}")


def _table(content: Mapping[str, Any], key: str) -> dict[str, Any]:
    if not isinstance(table := content.get(key, {}), dict):
        raise ValueError(f"`{key}` must be a table, headed [{key}]")
    return table


def _entries(
    content: Mapping[str, Any], key: str, allowed: Collection[str]
) -> list[dict[str, Any]]:
    entries = content.get(key, [])
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise ValueError(f"`{key}` must be an array of tables, each headed [[{key}]]")
    for entry in entries:
        _only(entry, allowed, f"[[{key}]]")
    return entries


def _text(content: Mapping[str, Any], key: str, default: str | None = None) -> str:
    if not isinstance(value := content.get(key, default), str):
        raise ValueError(f"`{key}` " + ("is missing" if value is None else "must be a string"))
    return value


def _texts(content: Mapping[str, Any], key: str) -> tuple[str, ...]:
    """The value of `key`, which is a string or a list of them."""
    value = content.get(key)
    items = value if value and isinstance(value, list) else [value]
    return tuple(_text({key: item}, key) for item in items)
