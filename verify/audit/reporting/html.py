"""Render a report as one HTML page, from the Jinja template `report.html`.

Formulas become MathML, which browsers typeset themselves, so the page needs no script. A manuscript
is untrusted text: its MathML is rebuilt here from an allow-list of tags and attributes.
"""

import html
import re
import unicodedata
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element

import jinja2
from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from symloss.verify.audit.reporting.report import Report
from symloss.verify.claim import VERDICTS, place

# The converter knows \href and \style, and does not escape text. Only these get through.
_TAGS = {
    *("mrow", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt", "mroot", "msub", "msup"),
    *("msubsup", "mover", "munder", "munderover", "mtable", "mtr", "mtd", "mstyle"),
}
_ATTRIBUTES = {"stretchy", "fence", "form", "accent", "width", "mathvariant", "columnalign"}
# LaTeX that the converter sets badly, each with a spelling that it sets well.
_SPELLINGS = (
    (r"\big|", "|"),
    (r"\begin{bmatrix}", r"\left[ \begin{matrix}"),
    (r"\end{bmatrix}", r"\end{matrix} \right]"),
    (" := ", r" \coloneq "),
    (" =: ", r" \eqqcolon "),
    (r"\mathbb{1}", "\N{MATHEMATICAL DOUBLE-STRUCK DIGIT ONE}"),
)


def html_page(report: Report) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"math": mathml, "prose": _prose, "symbol": _symbol}
    formulas = [claim for claim in report.claims if claim.kind == "formula"]
    numbers = (claim for claim in report.claims if claim.kind == "number")
    return environment.get_template("report.html").render(
        report=report,
        verdicts=VERDICTS,
        place=place,
        formulas=formulas,
        anchors={claim.id: f"claim-{index}" for index, claim in enumerate(formulas, 1)},
        by_id={claim.id: claim for claim in formulas},
        tables=[
            (label, list(claims)) for label, claims in groupby(numbers, lambda claim: claim.label)
        ],
    )


def mathml(latex: str, display: bool = True) -> Markup:
    """Typeset LaTeX or, if the converter fails on it, the source as text."""
    respelled = latex
    for old, new in _SPELLINGS:
        respelled = respelled.replace(old, new)
    try:
        root = convert_to_element(respelled)
    except Exception:  # Only the converter runs here, and its errors have no common base class.
        return Markup("<code>{}</code>").format(latex)
    content = Markup().join(map(_element, root))
    return Markup('<math displaystyle="{}">{}</math>').format(str(display).lower(), content)


def _element(element: Element) -> Markup:
    """One element of the converter's MathML as safe markup, with its children."""
    if element.tag == "mover" and html.unescape(element[-1].text or "") == "\N{MACRON}":
        # A font's own bar is too faint to tell b from its complement.
        return Markup('<mrow class="bar">{}</mrow>').format(_element(element[0]))
    tag = element.tag if element.tag in _TAGS else "mrow"
    attributes = {key: value for key, value in element.items() if key in _ATTRIBUTES}
    text = html.unescape(element.text or "")
    if text == "~":
        tag, text = "mo", "\N{TILDE OPERATOR}"
    # A bracket grows only where \left and \right ask for it.
    if tag == "mo" and text in ("(", ")", "[", "]", "{", "}", "|") and "form" not in attributes:
        attributes.setdefault("stretchy", "false")
    if tag == "mi" and len(text) == 1:
        text, attributes = _letter(text, attributes.get("mathvariant", ""))
    written = Markup().join(Markup(' {}="{}"').format(*pair) for pair in attributes.items())
    content = escape(text) + Markup().join(map(_element, element))
    return Markup("<{0}{1}>{2}</{0}>").format(tag, written, content)


def _letter(letter: str, variant: str) -> tuple[str, dict[str, str]]:
    """The character and the attributes that show `letter` in the font `variant`.

    Browsers know no variant but the upright one. Unicode has a letter for each of the others.
    """
    name = unicodedata.name(letter, "")
    font, plain = variant.upper().replace("-ITALIC", ""), re.sub("LATIN |GREEK |LETTER ", "", name)
    for candidate in (f"MATHEMATICAL {font} {plain}", f"{font} {plain}"):
        with suppress(KeyError):
            return unicodedata.lookup(candidate), {}
    is_upright = variant == "normal" or name.startswith("GREEK CAPITAL")
    return letter, {"mathvariant": "normal"} if is_upright else {}


def _symbol(need: str) -> Markup:
    """A missing meaning, which is a symbol or a phrase such as "the law of $X$"."""
    is_phrase = "$" in need or re.match("[a-z]+ [a-z]{2}", need)
    return _prose(need) if is_phrase else mathml(need, display=False)


def _prose(text: str) -> Markup:
    """Text with its formulas, which stand between dollars, typeset."""
    parts = text.split("$")
    if len(parts) % 2 == 0:
        return escape(text)
    return Markup().join(
        mathml(part, display=False) if i % 2 else part for i, part in enumerate(parts)
    )
