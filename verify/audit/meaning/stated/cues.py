"""Regular expressions for the words around a formula that hint at what it is.

"Solving" suggests an equation and no identity, "roughly" an approximation, and "the hazard rate is"
names the quantity that follows. They are English only, and only ever hints.
"""

import re
from functools import lru_cache

# The first that matches at a place wins, so "cumulative hazard" comes before "hazard". Under ""
# are phrases that hold one of these words, and mean something that is not checked.
_QUANTITIES = {
    "": r"joint \w+ ?\w*|empirical \w+ ?\w*|sample \w+|log[- ]density|hazard ratio|mean squared?",
    "cumulative hazard": r"(?:cumulative|integrated) hazard",
    "hazard": r"hazard|failure rate|force of mortality",
    "mass": r"(?:probability )?mass function|probability function|\bp\.?m\.?f\b",
    "density": r"densit(?:y|ies)|\bp\.?d\.?f\b",
    "cdf": r"(?:cumulative )?distribution function|cumulative distribution|\bc\.?d\.?f\b",
    "survival": r"(?:surviv(?:al|or)|reliability|tail) function",
    "quantile": r"quantile|inverse cdf|value[- ]at[- ]risk",
    "median": r"\bmedian\b",
    "mgf": r"moment[- ]generating|\bm\.?g\.?f\b",
    "cgf": r"cumulant[- ]generating|\bc\.?g\.?f\b",
    "pgf": r"probability[- ]generating|\bp\.?g\.?f\b",
    "characteristic": r"characteristic function",
    "log-likelihood": r"log[- ]?likelihood",
    "likelihood": r"(?<!maximum )likelihood",
    "information": r"(?:fisher'?s?|expected) information",
    "mean excess": r"mean (?:excess|residual)",
    "mean": r"\bmean\b|expected value|expectation",
    "variance": r"\bvariance\b",
}
_QUANTITY = re.compile("|".join(f"({pattern})" for pattern in _QUANTITIES.values()), re.I)


def _words(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{alternatives})\b", re.I)


# A new example may give every letter a new meaning.
FRESH_START = _words(
    r"let|suppose|supposing|consider|assume|assuming|example|exercise|problem|question|another"
    r"|instead|special case|you are given|take|in the case|for instance"
)
DEFINES = _words(
    r"(?:re-?)?defin\w+|denot\w+|let|write|writing|put|putting|call|notation|convention"
)
# The formula may be an equation to solve, or a condition.
POSES_EQUATION = _words(
    r"solv\w+|solutions? (?:of|to)|set|setting|equat(?:e|es|ing)|such that|satisf\w+|roots? of"
    r"|if|iff|when|whenever|conditions?|constraints?|requir\w+|must|need|want|hypothes\w+|match\w*"
    r"|assum\w+|suppos\w+|provided|equations?|fixed point|given that|find"
)
# The author may be showing a formula that is wrong.
DENIES = _words(
    r"wrong\w*|incorrect\w*|false|mistake\w*|erroneous\w*|fallac\w+|contradict\w+|absurd|naive\w*"
    r"|tempt\w+|typo|misprint|not (?:true|hold|the case|have|say|write|imply|mean|follow)|modulo"
)
APPROXIMATES = _words(
    r"approximat\w+|asymptotic\w*|roughly|up to|proportional|ignor\w+|omit\w*|dropp?\w*|neglect\w*"
    r"|taylor|first[- ]order|second[- ]order|apart from|kernel"
)
LIKELIHOOD = _words(r"(?:log-?)?likelihoods?|posterior|prior")
INDEPENDENT = _words(r"independen\w+|uncorrelated|i\.?i\.?d")
WHERE = re.compile(r"^\W*(?:where|with|here|in which|wherein|for)\b", re.I)
FOR_ALL_REALS = re.compile(r"\b(?:all|any|every|arbitrary) real\b", re.I)
# Prose between two formulas that only joins them.
JOINS = re.compile(r"^\W*(?:and)?\W*$")
_SENTENCE_END = re.compile(r"(?<=[a-z)]{2}[.?!])\s+(?=[A-Z])")


def last_sentence(prose: str) -> str:
    """A sentence ends in two small letters and a stop, so that "i.e." and "J." end none."""
    return _SENTENCE_END.split(prose.strip())[-1]


@lru_cache(256)
def quantities(prose: str) -> list[str]:
    """The quantities that `prose` names, in order. One that is not checked has no name."""
    names = list(_QUANTITIES)
    found = [names[(match.lastindex or 1) - 1] for match in _QUANTITY.finditer(prose)]
    return list(dict.fromkeys(found))


def roles(prose: str) -> list[str]:
    """As `quantities`, with a mass function counted as a density."""
    return ["density" if name == "mass" else name for name in quantities(prose)]
