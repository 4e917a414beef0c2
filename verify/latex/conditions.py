r"""Rewriting conditions, as people write them, into chains of plain relations.

| written | becomes |
| --- | --- |
| k = 1, 2, \ldots | one chain, whose right side is the list in brackets that are not printed |
| x, y > 0 | x > 0 and y > 0 |
| 0 < a, b < 1 | 0 < a < 1 and 0 < b < 1 |
| k \text{ a positive integer} | k \in \mathbb{Z} and k > 0 |

`chains` has cut each of these at its commas and its prose, so the pieces are joined again here.
"""

import re
from dataclasses import replace

from symloss.verify.latex import words
from symloss.verify.latex.brackets import OPERAND_ENDS, OPERAND_STARTS, is_symbol
from symloss.verify.latex.chain import Chain, words_of
from symloss.verify.latex.lexing import tokenize
from symloss.verify.latex.tokens import LIST_BRACKET, Token

# Words that say nothing of the kind of number.
_FILLERS = (words.QUALIFYING | words.vocabulary("where with and is are being a an valid")) - {
    "integer"
}
# The relations that each noun and each adjective states.
_NOUNS = {
    "(integer|whole number)s?( values?( of)?)?": [r"\in \mathbb{Z}"],
    "natural( numbers?)?": [r"\in \mathbb{N}"],
    "reals?( numbers?| values?( of)?)?": [r"\in \mathbb{R}"],
    "": [],
}
_SIGNS = {"positive": "> 0", "negative": "< 0", "nonnegative": r"\ge 0", "nonzero": r"\ne 0"}


def expand_conditions(chains: list[Chain]) -> list[Chain]:
    result: list[Chain] = []
    groups = _share_relations(_join_lists(chains))
    for index, group in enumerate(groups):
        first = group[0]
        if not words.KIND_OF_NUMBER.search(first.prose):
            result += group
        elif first.is_empty and index and groups[index - 1][-1].row == first.row:
            # The words follow their letters: "m, n integers".
            subjects = groups[index - 1]
            if not any(subject.relations for subject in subjects):
                del result[-len(subjects) :]
            result += _relations_in_words(first, subjects)
        else:
            # The words come first: "for integer k > 0".
            result += _relations_in_words(first, group)
            result += [replace(chain, prose="for") for chain in group if chain.relations]
    return result


# Lists of values


def _join_lists(chains: list[Chain]) -> list[Chain]:
    """Join `k = 1`, `2` and `3` into one chain."""
    result: list[Chain] = []
    index = 0
    while index < len(chains):
        chain, end = chains[index], index + 1
        while end < len(chains) and chains[end].listed and not chains[end].relations:
            end += 1
        following = chains[end] if end < len(chains) else Chain(0, 0)
        count = _list_length(chain, chains[index + 1 : end], following)
        values = chain.sides[-1]
        for item in chains[index + 1 : index + 1 + count]:
            values = [*values, _comma_at(item.last), *item.sides[0]]
        # As in k = 1 \ldots n, which has no commas.
        is_range = len(chain.relations) == 1 and is_symbol(chain.sides[0]) and len(values) == 3
        if count or (is_range and values[1].kind == "DOTS"):
            chain = replace(chain, sides=[*chain.sides[:-1], _as_list(values)])
        result.append(chain)
        index += 1 + count
    return result


def _list_length(chain: Chain, listed: list[Chain], following: Chain) -> int:
    """How many of the bare expressions `listed` after `chain` are further values of its last side.

    `following` is the chain after them, to which the last of them may belong instead.
    """
    if not (listed and chain.relations and chain.sides[-1]):
        return 0
    with_dots = [number for number, item in enumerate(listed, 1) if _holds(item, "DOTS")]
    has_dots = with_dots or chain.last.kind == "DOTS"
    if has_dots and (chain.asserts or not is_symbol(listed[0].sides[0])):
        # The list ends with its last dots, or with the one value after them.
        count = max(with_dots, default=0)
        if [chain, *listed][count].last.kind == "DOTS":
            count += 1
        return min(count, len(listed))
    if chain.relations[-1].text not in (*words.EQUALITIES, r"\ne", r"\in"):
        return 0
    count = len(listed)
    if [token.kind for token in chain.sides[-1]] == ["NUMBER"]:
        # A list of numbers ends before something like f(x).
        count = next((i for i, item in enumerate(listed) if item.last.kind == "CLOSE"), count)
    is_in_cases = following.connective in words.QUALIFYING | words.OTHERWISE
    if following.listed or words.KIND_OF_NUMBER.search(following.prose):
        # In "k = 1, 2, x, y > 0" the letters belong to the next relation.
        while count and is_symbol(listed[count - 1].sides[0]):
            count -= 1
    elif is_in_cases and chain.connective in words.QUALIFYING:
        count = max(count - 1, 0)  # the value of the next case
    return 0 if any(_holds(item, "PROSE") for item in listed) else count


def _holds(chain: Chain, kind: str) -> bool:
    return any(token.kind == kind for token in chain.sides[0])


def _comma_at(neighbour: Token) -> Token:
    return Token("COMMA", ",", neighbour.line)


def _as_list(values: list[Token]) -> list[Token]:
    """The values in brackets that are not printed, with the commas that their dots may lack."""
    tokens = [Token("OPEN", LIST_BRACKET, values[0].line), values[0]]
    for token in values[1:]:
        before, after = tokens[-1].kind, token.kind
        if "DOTS" in (before, after) and before in OPERAND_ENDS and after in OPERAND_STARTS:
            tokens.append(_comma_at(token))
        tokens.append(token)
    return [*tokens, Token("CLOSE", LIST_BRACKET, values[-1].line)]


# Letters that share a relation


def _share_relations(chains: list[Chain]) -> list[list[Chain]]:
    """Group letters that are listed together, and give each the relation after the last of them.

    Any other chain is a group by itself.
    """
    groups: list[list[Chain]] = []
    for chain in chains:
        may_join = groups and chain.listed and (is_symbol(chain.sides[0]) or chain.is_ellipsis)
        group = groups[-1] if may_join else []
        bounded = group[0] if group and _is_lower_bound(group[0], chain) else None
        if not group or not all(item is bounded or _takes_relation(item, chain) for item in group):
            groups.append([chain])
            continue
        group.append(replace(chain, prose=group[0].prose))
        if chain.relations:
            group[:] = [
                _with_relations(item, bounded, chain)
                for item in group
                if not (chain.asserts and item.is_ellipsis)
            ]
    return groups


def _with_relations(letter: Chain, bounded: Chain | None, last: Chain) -> Chain:
    """`letter` with the relations of `last`, and the lower bound of `bounded` if there is one."""
    subject = letter.sides[1] if letter is bounded else letter.sides[0]
    sides, relations = [subject, *last.sides[1:]], list(last.relations)
    if bounded:
        sides, relations = [bounded.sides[0], *sides], [*bounded.relations, *relations]
    return replace(letter, sides=sides, relations=relations, rows=[letter.row] * len(relations))


def _takes_relation(letter: Chain, last: Chain) -> bool:
    """Whether a lone letter takes the relation of `last`. In `c_k, k > 0` it does not."""
    is_index = any(token.text == last.sides[0][0].text for token in letter.sides[0][1:])
    is_value = any(sign.text == "=" for sign in last.relations) and last.last.text != LIST_BRACKET
    is_letter = is_symbol(letter.sides[0]) or letter.is_ellipsis
    return is_letter and not (letter.relations or is_index or is_value)


def _is_lower_bound(first: Chain, last: Chain) -> bool:
    """Whether they are the two ends of 0 < a, b < 1."""
    signs = [*first.relations, *last.relations]
    if len(first.relations) != 1 or not all(sign.text in ("<", r"\le") for sign in signs):
        return False
    return is_symbol(first.sides[1]) and not is_symbol(first.sides[0])


# Kinds of number in words


def _relations_in_words(worded: Chain, subjects: list[Chain]) -> list[Chain]:
    """The relations that prose such as "positive integers" states for each subject.

    If it is not understood, as "even" is not, the result is one chain of prose. The statement then
    has an unreadable condition, which is safer than none.
    """
    prose = re.sub("non-? ?", "non", worded.prose, flags=re.I)
    description = [word for word in words_of(prose) if word not in _FILLERS]
    signs = [_SIGNS[word] for word in description[:1] if word in _SIGNS]
    noun = " ".join(description[len(signs) :])
    sets = next((stated for pattern, stated in _NOUNS.items() if re.fullmatch(pattern, noun)), None)
    letters, row = [_subject(chain) for chain in subjects], worded.row
    if sets is None or not all(map(is_symbol, letters)):
        names = [letter[0].text for letter in letters if letter]
        return [Chain(row, row, " ".join(["for", *names, *description]))]
    return [
        Chain(row, row, "for", sides=[letter, value], relations=[relation], rows=[row])
        for letter in letters
        for relation, *value in (tokenize(stated, letter[0].line) for stated in (*sets, *signs))
    ]


def _subject(chain: Chain) -> list[Token]:
    """The side that a condition is about: the k of k > 0, of 0 < k and of 0 < k < n."""
    if len(chain.sides) == 3 or (chain.relations and not is_symbol(chain.sides[0])):
        return chain.sides[1]
    return chain.sides[0]
