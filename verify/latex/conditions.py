"""Conditions as people write them, each turned into plain relations."""

import re
from dataclasses import replace

from symloss.verify.latex import words
from symloss.verify.latex.brackets import ENDS, STARTS, is_symbol
from symloss.verify.latex.chains import Chain, words_of
from symloss.verify.latex.tokens import LISTING, Token, tokenize

_FILLERS = words.QUALIFYING | words.vocabulary("where with and is are being a an valid")
_KINDS = {
    "(integer|whole number)s?( values?( of)?)?": [r"\in \mathbb{Z}"],
    "natural( numbers?)?": [r"\in \mathbb{N}"],
    "reals?( numbers?| values?( of)?)?": [r"\in \mathbb{R}"],
    "": [],
}
_SIGNS = {"positive": "> 0", "negative": "< 0", "nonnegative": r"\ge 0", "nonzero": r"\ne 0"}


def spelled_out(chains: list[Chain]) -> list[Chain]:
    """`k = 1, 2` as one chain, `x, y > 0` as two, and "integer k" as a relation."""
    result: list[Chain] = []
    groups = _groups(_with_lists(chains))
    for index, group in enumerate(groups):
        said = group[0].said
        if not words.KIND_OF_NUMBER.search(said):
            result += group
        elif group[0].is_empty and index and groups[index - 1][-1].row == group[0].row:
            subjects = groups[index - 1]
            if not any(one.relations for one in subjects):
                del result[-len(subjects) :]
            result += _of_kind(group[0], subjects)
        else:
            result += _of_kind(group[0], group)
            result += [replace(one, said="for") for one in group if one.relations]
    return result


def _comma(before: Token) -> Token:
    return Token("COMMA", ",", before.line)


def _with_lists(chains: list[Chain]) -> list[Chain]:
    result: list[Chain] = []
    index = 0
    while index < len(chains):
        chain, end = chains[index], index + 1
        while end < len(chains) and chains[end].listed and not chains[end].relations:
            end += 1
        count = _list_length(chain, chains[index + 1 : end], chains[end : end + 1])
        values = chain.members[-1]
        for item in chains[index + 1 : index + 1 + count]:
            values = [*values, _comma(item.last), *item.members[0]]
        is_range = len(chain.relations) == 1 and is_symbol(chain.members[0]) and len(values) == 3
        if count or (is_range and values[1].kind == "DOTS"):
            chain = replace(chain, members=[*chain.members[:-1], _listing(values)])
        result.append(chain)
        index += 1 + count
    return result


def _list_length(chain: Chain, run: list[Chain], following: list[Chain]) -> int:
    """How many of the bare expressions after a relation carry on its last member as a list."""
    if not (run and chain.relations and chain.members[-1]):
        return 0
    dots = [i for i, one in enumerate(run, 1) if any(t.kind == "DOTS" for t in one.members[0])]
    if dots or chain.last.kind == "DOTS":
        last = max(dots, default=0)
        if chain.asserts or not all(is_symbol(one.members[0]) for one in run[:1]):
            return min(len(run), last + ([chain, *run][last].last.kind == "DOTS"))
    if chain.relations[-1].text not in (*words.EQUALITIES, r"\ne", r"\in"):
        return 0
    is_number = [token.kind for token in chain.members[-1]] == ["NUMBER"]
    count = next(
        (i for i, one in enumerate(run) if is_number and one.last.kind == "CLOSE"), len(run)
    )
    after = following[0] if following else Chain(0, 0)
    if after.listed or words.KIND_OF_NUMBER.search(after.said):
        while count and is_symbol(run[count - 1].members[0]):
            count -= 1
    elif after.word in words.QUALIFYING | words.OTHERWISE and chain.word in words.QUALIFYING:
        count = max(count - 1, 0)  # the value of the next case
    if any(token.kind == "PROSE" for one in run for token in one.members[0]):
        return 0
    return count


def _listing(values: list[Token]) -> list[Token]:
    """A list in brackets that are not printed, with the commas that its dots may lack."""
    listed = [Token("OPEN", LISTING, values[0].line), values[0]]
    for token in values[1:]:
        kinds = listed[-1].kind, token.kind
        if "DOTS" in kinds and kinds[0] in ENDS and kinds[1] in STARTS:
            listed.append(_comma(token))
        listed.append(token)
    return [*listed, Token("CLOSE", LISTING, values[-1].line)]


def _groups(chains: list[Chain]) -> list[list[Chain]]:
    """Letters that are listed before one relation, each given that relation."""
    groups: list[list[Chain]] = []
    for chain in chains:
        letters = groups[-1] if groups and chain.listed and is_symbol(chain.members[0]) else []
        if groups and chain.listed and chain.is_ellipsis:
            letters = groups[-1]
        bound = letters[0] if letters and _has_lower_bound(letters[0], chain) else None
        if not letters or not all(one is bound or _shares(one, chain) for one in letters):
            groups.append([chain])
            continue
        letters.append(replace(chain, said=letters[0].said))
        if chain.relations:
            lower = (bound.members[:1], bound.relations) if bound else ([], [])
            letters[:] = [
                replace(
                    one,
                    members=[*lower[0], one.members[one is bound], *chain.members[1:]],
                    relations=[*lower[1], *chain.relations],
                    rows=[one.row] * (len(lower[1]) + len(chain.relations)),
                )
                for one in letters
                if not (chain.asserts and one.is_ellipsis)
            ]
    return groups


def _shares(letter: Chain, last: Chain) -> bool:
    """Whether a lone letter takes the relation of `last`. In `c_k, k > 0` it does not."""
    is_index = any(token.text == last.members[0][0].text for token in letter.members[0][1:])
    is_value = any(one.text == "=" for one in last.relations) and last.last.text != LISTING
    is_letter = is_symbol(letter.members[0]) or letter.is_ellipsis
    return is_letter and not (letter.relations or is_index or is_value)


def _has_lower_bound(first: Chain, last: Chain) -> bool:
    """Whether they are the two ends of 0 < a, b < 1."""
    relations = [*first.relations, *last.relations]
    if len(first.relations) != 1 or not all(one.text in ("<", r"\le") for one in relations):
        return False
    return is_symbol(first.members[1]) and not is_symbol(first.members[0])


def _of_kind(worded: Chain, subjects: list[Chain]) -> list[Chain]:
    """The relations that words such as "positive integers" state, or else the words alone."""
    said = words_of(re.sub("non-? ?", "non", worded.said, flags=re.I))
    said = [one for one in said if one == "integer" or one not in _FILLERS]
    signs = [_SIGNS[one] for one in said[:1] if one in _SIGNS]
    noun = " ".join(said[len(signs) :])
    kinds = next((to for kind, to in _KINDS.items() if re.fullmatch(kind, noun)), None)
    letters = [
        one.members[
            len(one.members) == 3 or (bool(one.relations) and not is_symbol(one.members[0]))
        ]
        for one in subjects
    ]
    row = worded.row
    if kinds is None or not all(map(is_symbol, letters)):
        return [
            Chain(row, row, " ".join(["for", *(t.text for o in letters for t in o[:1]), *said]))
        ]
    return [
        Chain(row, row, "for", members=[letter, value], relations=[relation], rows=[row])
        for letter in letters
        for relation, *value in (tokenize(one, letter[0].line) for one in (*kinds, *signs))
    ]
