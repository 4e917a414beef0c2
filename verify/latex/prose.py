"""The running text between formulas as plain words, without LaTeX's markup.

The audit searches this text for cues such as "the density of" or "for x > 0".
"""

import re

# Commands that are dropped with their arguments: labels, references, environments and layout.
_NOT_READ = re.compile(
    r"\\(?:label|[a-zA-Z]*ref|[a-z]*cite[a-z]*|index|includegraphics|[hv]space|(?:text)?color"
    r"|bibliography(?:style)?|pagestyle|thispagestyle|usepackage|documentclass|SweaveOpts|end)\*?"
    r"(?:\[[^\[\]]{0,200}\]){0,2}\{[^{}]{0,500}\}"
    r"|\\begin\{(?:tabular|array|minipage)\}(?:\[\w\])?\{[^{}]{0,200}\}"
    r"|\\begin\{[^{}]{0,50}\}(?:\[[htbpH!]{1,5}\])?"
    r"|\\(?:set|addto)(?:length|counter)\{[^{}]{0,50}\}\{[^{}]{0,50}\}"
    r"|\\\\(?:\[[^\[\]]{0,30}\])?"
)
# Any other markup. Accents, font commands and braces are silent: they do not separate words.
_MARKUP = re.compile(
    r"\\item\s*\[(?P<item>[^\[\]]{0,200})\]|\\verb\|(?P<verbatim>[^|]*)\||\\(?P<sign>[%$&#_])"
    r"|(?P<silent>\\[\"'`^~=./-]|\\(?:emph|text[a-z]{2})(?=\{)|[{}])|\\[A-Za-z@]+\*?|\\.|[~&]",
    re.S,
)


def plain_prose(latex: str) -> str:
    return " ".join(_MARKUP.sub(_printed, _NOT_READ.sub(" ", latex)).split())


def _printed(markup: re.Match[str]) -> str:
    if markup["item"]:
        return f" {plain_prose(markup['item'])} "
    return markup["verbatim"] or markup["sign"] or ("" if markup["silent"] else " ")
