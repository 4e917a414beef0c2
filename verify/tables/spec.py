"""Parse and validate the `[[tables]]` entries of a notation file.

An entry tells the audit what the numbers of one table are, for example:

    [[tables]]
    label = "tab:are"
    quantity = "efficiency"
    law = "LN(shift, theta, sigma)"
    given = { payment = "per-loss" }

It becomes a `Spec`, which can then interpret that table's caption, headers and row labels.
docs/verify-tables.md describes every key.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any

from symloss.derive.presenting.glossary import symbol_name
from symloss.numeric.modules import COMPOSITES, FAMILIES
from symloss.verify.tables import quantities as known
from symloss.verify.tables.records import UNREAD, Parameters
from symloss.verify.tables.text import NUMBER, assignments, figure, plain, squeeze

KINDS = ("cells", "caption", "sample", "inputs")
MOST_ENTRIES = 200

# For each name of a parameter that takes a number, the key under which a cell holds it.
Keys = Mapping[str, str]


@dataclass(frozen=True)
class Spec:
    """How to find one table or figure, and what its symbols and words mean."""

    label: str
    caption: tuple[str, ...]  # phrases by which it is found if no float has the label
    kind: str
    quantity: str  # of every number for which `columns` names none
    law: tuple[str, ...]  # the name of the law in the text, then the parameter of each argument
    given: Parameters  # what holds unless the manuscript states otherwise
    symbols: dict[str, str]  # the parameter that each symbol stands for
    words: dict[str, Parameters]  # what each word in a header or a label implies
    columns: dict[str, str]  # the quantity that each header names
    scale: Parameters  # by quantity, the unit in which it is printed

    def stated(self, text: str) -> Parameters:
        """The parameters to which a plain text gives values. The first mention counts."""
        found = self._law_arguments(text)
        for symbol, value in assignments(text):
            if symbol in self.symbols:
                found.setdefault(self.symbols[symbol], value)
        # "u = e^5" must not leave the limit to its default.
        for symbol in re.findall(r"(?<![^\s(,;:])([^\s=(),;:]{1,40}) ?=", text):
            name = self.symbols.get(symbol)
            if name in known.DEFAULTS and name not in self.given:
                found.setdefault(name, UNREAD)
        return found

    def meaning(self, text: str) -> Parameters:
        """What a header or a row label says of the cells that it governs."""
        stated = self.words.get(squeeze(text)) or self.words.get(text.partition("(")[0].strip(), {})
        level = re.match(rf"({NUMBER}) (?:CI|[Cc]onfidence)", text)
        return stated | self.stated(text) | ({"level": level[1]} if level else {})

    def quantity_of(self, text: str) -> tuple[str, Parameters] | None:
        """The quantity that `text` names. `VaR_0.99` is the column `VaR_p` at p = 0.99."""
        text = squeeze(text)
        if text in self.columns:
            return self.columns[text], {}
        stem, _, index = text.rpartition("_")
        if figure(index):
            for symbol, parameter in self.symbols.items():
                if f"{stem}_{symbol}" in self.columns:
                    return self.columns[f"{stem}_{symbol}"], {parameter: index}
        return None

    def _law_arguments(self, text: str) -> Parameters:
        """The parameters from a mention of the law with numbers, such as "LN(1, 4, 2)"."""
        if not self.law:
            return {}
        name, *parameters = self.law
        call = re.search(rf"{re.escape(name)} ?\(([^()]{{1,200}})\)", text)
        values = [value.strip() for value in call[1].split(",")] if call else []
        if len(values) == len(parameters) and all(map(figure, values)):
            return dict(zip(parameters, values, strict=True))
        return {}


def parse_specs(
    entries: object, data_sets: Collection[str], parameters: Collection[str] = ()
) -> list[Spec]:
    """Validate the array `tables` of a notation file, and raise ValueError for its first fault.

    `data_sets` are the names that an entry may give as `data`. `parameters` are those of the model,
    beyond the usual ones. Where one has a usual name, that name means the model's parameter.
    """
    if not isinstance(entries, list | tuple) or not all(
        isinstance(entry, Mapping) for entry in entries
    ):
        raise ValueError("`tables` must be an array of tables, each headed [[tables]]")
    if len(entries) > MOST_ENTRIES:
        raise ValueError(f"{len(entries)} [[tables]] entries; the limit is {MOST_ENTRIES}")
    keys = {name: name for name in known.NUMBER_PARAMETERS}
    keys |= {name: known.parameter_key(name) for name in parameters}
    specs: list[Spec] = []
    for position, entry in enumerate(entries, start=1):
        try:
            spec = _parse_entry(entry, data_sets, keys, parameters)
            if any(spec.label == other.label for other in specs):
                raise ValueError(f"the label {spec.label!r} has an entry already")
        except ValueError as error:
            raise ValueError(f"[[tables]] entry {position}: {error}") from None
        specs.append(spec)
    return specs


def _parse_entry(
    entry: Mapping[str, Any], data_sets: Collection[str], keys: Keys, of_model: Collection[str]
) -> Spec:
    """One entry. `of_model` are the names of the model's own parameters."""
    for key in entry:
        _choice(key, [field.name for field in fields(Spec)], "key")
    if not _text(entry.get("label", ""), "label"):
        raise ValueError("`label` is missing: give the table's \\label, or any name and `caption`")
    caption = entry.get("caption", [])
    caption = caption if isinstance(caption, list) else [caption]
    kind = _choice(entry.get("kind", "cells"), KINDS, "kind")
    columns = {
        text: _choice(name, known.QUANTITIES, "quantity")
        for text, name in _by_latex(entry, "columns").items()
    }
    quantity = entry.get("quantity", "")
    if quantity != "":
        _choice(quantity, known.QUANTITIES, "quantity")
    elif kind in ("cells", "caption") and not columns:
        raise ValueError('say what the numbers are: `quantity = "efficiency"`, or `columns`')
    symbols = {
        text: keys[_choice(name, keys, "parameter")]
        for text, name in _by_latex(entry, "symbols").items()
    }
    words = {
        text: _parameters(stated, f"words.{text}", data_sets, keys)
        for text, stated in _by_latex(entry, "words").items()
    }
    scale = {
        _choice(name, known.QUANTITIES, "quantity"): _scale(value)
        for name, value in _mapping(entry.get("scale", {}), "scale").items()
    }
    return Spec(
        label=entry["label"],
        caption=tuple(_comparable(_text(part, "caption")) for part in caption),
        kind=kind,
        quantity=quantity,
        law=_law(entry["law"], keys) if "law" in entry else (),
        given=_parameters(entry.get("given", {}), "given", data_sets, keys),
        symbols=_with_default_symbols(symbols, of_model),
        words={method.upper(): {"method": method} for method in known.METHODS} | words,
        columns=columns,
        scale=scale,
    )


def _with_default_symbols(symbols: dict[str, str], of_model: Collection[str]) -> dict[str, str]:
    """An entry's `symbols`, with the usual ones and one for each parameter of the model.

    A parameter displaces a usual symbol, such as n, only if the entry gives it no other.
    """
    defaults = dict(known.USUAL_SYMBOLS)
    for name in of_model:
        symbol, key = _comparable(symbol_name(name)), known.parameter_key(name)
        if symbol not in defaults or key not in symbols.values():
            defaults[symbol] = key
    return defaults | symbols


def _comparable(latex: str) -> str:
    """LaTeX without its styling and spaces, so that two spellings of it compare equal."""
    return squeeze(plain(latex))


def _choice(value: object, allowed: Collection[str], role: str) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"unknown {role} {value!r}; give one of {', '.join(allowed)}")
    return value


def _text(value: object, key: str) -> str:
    if not isinstance(value, str):
        raise ValueError(f"`{key}` must be a string, not {value!r}")
    return value


def _mapping(value: object, key: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"`{key}` must be a table, as in {key} = {{ name = value }}")
    return value


def _by_latex(entry: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The TOML table under `key`, whose keys are LaTeX, with those made comparable."""
    return {_comparable(text): value for text, value in _mapping(entry.get(key, {}), key).items()}


def _parameters(stated: object, key: str, data_sets: Collection[str], keys: Keys) -> Parameters:
    """The checked parameters of the TOML table `stated`, which messages call `key`."""
    parameters = {}
    for name, value in _mapping(stated, key).items():
        _choice(name, [*known.WORD_PARAMETERS, *keys], "parameter")
        if name in keys:
            parameters[keys[name]] = _numeral(value, name)
        elif name == "payment":
            parameters[name] = _choice(value, known.PAYMENTS, name)
        elif name == "model":
            parameters[name] = _choice(value, FAMILIES + COMPOSITES, name)
        elif name == "data":
            parameters[name] = _choice(value, data_sets, "data set")
        else:
            parameters[name] = _text(value, name)
    return parameters


def _numeral(value: object, name: str) -> str:
    """A TOML number, or one in LaTeX, as the plain text that a table would hold."""
    if isinstance(value, float) and math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    text = plain(str(value))
    if not figure(text):
        raise ValueError(f"{name} must be a number, not {value!r}")
    return text


def _scale(value: object) -> str:
    text = _numeral(value, "a scale")
    size = figure(text)
    if not (size and 0 < size.value < math.inf):
        raise ValueError(f"a scale must be positive and finite, not {value!r}")
    return text


def _law(value: object, keys: Keys) -> tuple[str, ...]:
    """ "LN(shift, theta, sigma)" as its name, followed by its parameters."""
    call = re.fullmatch(r"([^()]+)\(([^()]+)\)", _text(value, "law").strip())
    if not call:
        raise ValueError(f'`law` must be like "LN(shift, theta, sigma)", not {value!r}')
    names = [name.strip() for name in call[2].split(",")]
    return _comparable(call[1]), *(keys[_choice(name, keys, "parameter")] for name in names)
