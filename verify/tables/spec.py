"""The `[[tables]]` entries of a notation file."""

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


@dataclass(frozen=True)
class Spec:
    """How to find one table or figure, and what its symbols and words mean."""

    label: str
    caption: tuple[str, ...]
    kind: str
    quantity: str
    law: tuple[str, ...]
    given: Parameters
    symbols: dict[str, str]
    words: dict[str, Parameters]
    columns: dict[str, str]
    scale: Parameters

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
        said = self.words.get(squeeze(text)) or self.words.get(text.partition("(")[0].strip(), {})
        level = re.match(rf"({NUMBER}) (?:CI|[Cc]onfidence)", text)
        return said | self.stated(text) | ({"level": level[1]} if level else {})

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
    """Validate the array `tables` of a notation file."""
    if not isinstance(entries, list | tuple) or not all(isinstance(e, Mapping) for e in entries):
        raise ValueError("`tables` must be an array of tables, each headed [[tables]]")
    if len(entries) > MOST_ENTRIES:
        raise ValueError(f"{len(entries)} [[tables]] entries; the limit is {MOST_ENTRIES}")
    specs: list[Spec] = []
    for position, entry in enumerate(entries, start=1):
        try:
            spec = _spec(
                entry, data_sets, tuple(dict.fromkeys([*known.NUMBER_PARAMETERS, *parameters]))
            )
            if any(spec.label == other.label for other in specs):
                raise ValueError(f"the label {spec.label!r} has an entry already")
        except ValueError as error:
            raise ValueError(f"[[tables]] entry {position}: {error}") from None
        specs.append(spec)
    return specs


def _spec(entry: Mapping[str, Any], data_sets: Collection[str], numbers: tuple[str, ...]) -> Spec:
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
        text: _choice(name, numbers, "parameter")
        for text, name in _by_latex(entry, "symbols").items()
    }
    words = {
        text: _parameters(said, f"words.{text}", data_sets, numbers)
        for text, said in _by_latex(entry, "words").items()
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
        law=_law(entry["law"], numbers) if "law" in entry else (),
        given=_parameters(entry.get("given", {}), "given", data_sets, numbers),
        symbols=known.USUAL_SYMBOLS
        | {
            _comparable(symbol_name(one)): one
            for one in numbers
            if one not in known.NUMBER_PARAMETERS
        }
        | symbols,
        words={method.upper(): {"method": method} for method in known.METHODS} | words,
        columns=columns,
        scale=scale,
    )


def _comparable(latex: str) -> str:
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
    return {_comparable(text): value for text, value in _mapping(entry.get(key, {}), key).items()}


def _parameters(
    stated: object, key: str, data_sets: Collection[str], numbers: tuple[str, ...]
) -> Parameters:
    parameters = {}
    for name, value in _mapping(stated, key).items():
        _choice(name, known.WORD_PARAMETERS + numbers, "parameter")
        if name == "payment":
            parameters[name] = _choice(value, known.PAYMENTS, name)
        elif name == "model":
            parameters[name] = _choice(value, FAMILIES + COMPOSITES, name)
        elif name == "data":
            parameters[name] = _choice(value, data_sets, "data set")
        elif name in known.WORD_PARAMETERS:
            parameters[name] = _text(value, name)
        else:
            parameters[name] = _numeral(value, name)
    return parameters


def _numeral(value: object, name: str) -> str:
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


def _law(value: object, numbers: tuple[str, ...]) -> tuple[str, ...]:
    call = re.fullmatch(r"([^()]+)\(([^()]+)\)", _text(value, "law").strip())
    if not call:
        raise ValueError(f'`law` must be like "LN(shift, theta, sigma)", not {value!r}')
    names = [name.strip() for name in call[2].split(",")]
    return _comparable(call[1]), *(_choice(n, numbers, "parameter") for n in names)
