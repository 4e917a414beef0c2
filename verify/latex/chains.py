"""Splitting a display into chains: members joined by relations, and the prose between them."""

import re
from dataclasses import dataclass, field, replace

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import (
    ENDS,
    OPERATORS,
    PUNCTUATION,
    STARTS,
    flat,
    is_symbol,
    items,
)
from symloss.verify.latex.layout import MEDIUM, WIDE, Spot, laid_out
from symloss.verify.latex.tokens import Token

# Names whose argument may be an event.
_TAKES_EVENT = re.compile(r"(\\\w+\{)?(P|Pr|Prob|p|I|1|E|Q|\\chi)\}?")


@dataclass
class Chain:
    """`relations[i]` stands before `members[i + 1]`, and `rows[i]` is the row in which it stands.

    `said` is the prose just before it; a chain may hold nothing else. It runs from `first_row` to
    `row`. A GAP in a member is a break that may or may not end it. `listed` says that only a comma
    comes before it, `aligned` that a column mark is at a relation, `aside` that it is in brackets.
    """

    first_row: int
    row: int
    said: str = ""
    listed: bool = False
    members: list[list[Token]] = field(default_factory=lambda: [[]])
    relations: list[Token] = field(default_factory=list)
    rows: list[int] = field(default_factory=list)
    aligned: bool = False
    aside: bool = False
    after_bar: bool = False

    @property
    def tokens(self) -> list[Token]:
        joined = list(self.members[0])
        for relation, member in zip(self.relations, self.members[1:], strict=True):
            joined += [relation, *member]
        return joined

    @property
    def is_empty(self) -> bool:
        return not (self.relations or self.members[0])

    @property
    def is_ellipsis(self) -> bool:
        return not self.relations and [token.kind for token in self.members[0]] == ["DOTS"]

    @property
    def last(self) -> Token:
        return (self.members[-1] or self.relations or [Token("", "", 0)])[-1]

    @property
    def asserts(self) -> bool:
        return any(relation.text in words.ASSERTING for relation in self.relations)

    @property
    def word(self) -> str:
        return connective(self.said)

    def add(self, spot: Spot) -> None:
        token, at_column = spot.token, spot.columns > 0
        # In `A | x > 0 = B` the inequality belongs to the member.
        if token.kind == "REL" and (token.text in words.EQUALITIES or not self.after_bar):
            self.relations.append(token)
            self.rows.append(spot.row)
            self.members.append([])
            self.aligned |= at_column
            self.after_bar = False
        else:
            self.aligned |= at_column and self.last.kind == "REL"
            self.members[-1] += spot.item
            self.after_bar ^= token.kind == "BAR"
        self.row = spot.row


def words_of(prose: str) -> list[str]:
    return re.findall(r"\w+(?:[./]\w+)*", prose.lower())


def connective(prose: str) -> str:
    """The word by which prose joins two formulas: "so" in "and so", "for" in "valid for"."""
    said = words_of(prose.replace("with probability", "w.p."))
    if said[:1] in (["and"], ["but"], ["which"]) and said[1:] and said[1] in words.CONNECTIVES:
        said = said[1:]
    ends = [*said[:1], *(one for one in said[-1:] if one in words.LEADING_ON)]
    qualifying = [one for one in ends if one in words.QUALIFYING]
    return next((one for one in (*qualifying, *ends) if one in words.CONNECTIVES), "")


def spelled(chain: Chain) -> str:
    """A chain as a message may quote it."""
    text = " ".join([chain.said, *(token.text for token in chain.tokens if token.kind != "GAP")])
    return re.sub(r"\\mathrm\{(\w+)\}", r"\1", re.sub(r" (?=[_^{}])|(?<=\{) ", "", text)).strip()


def split_chains(tokens: list[Token]) -> list[Chain]:
    if sum(token.kind == "REL" for token in tokens) > bounds.MOST_RELATIONS:
        raise Unreadable(
            f"more relations than the limit of {bounds.MOST_RELATIONS}", tokens[0].line
        )
    spots = laid_out(tokens)
    shown = [spot for spot in spots if spot.token.kind not in PUNCTUATION]
    if len(shown) == 1 and shown[0].token.text == "(" and "REL" in _kinds_within(shown[0]):
        spots = laid_out(shown[0].item[1:-1])
    return _Splitter(spots).run()


def _kinds_within(spot: Spot) -> list[str]:
    return [item[0].kind for item in items(spot.item[1:-1]) if item[0].kind != "GAP"]


def _aside(spot: Spot) -> list[Chain]:
    """The chains in a bracket. With no relation and no "if", it is one remark."""
    inner, row = _Splitter(laid_out(spot.item[1:-1])).run(), spot.row
    if inner and not any(one.relations for one in inner) and inner[0].word not in words.QUALIFYING:
        inner = [Chain(row, row, f"({' '.join(map(spelled, inner))})")]
    return [replace(one, first_row=row, row=row, aside=True) for one in inner]


class _Splitter:
    def __init__(self, spots: list[Spot]) -> None:
        self.spots, self.index = spots, 0
        self.chain = Chain(0, 0)
        self.chains = [self.chain]

    def run(self) -> list[Chain]:
        for index, spot in enumerate(self.spots):
            self.index = index
            if len(self.chains) > bounds.MOST_CHAINS:
                raise Unreadable(f"more parts than the limit of {bounds.MOST_CHAINS}")
            if spot.token.kind == "PROSE" and not self._is_operand(spot):
                self._start(spot, spot.token.text)
            elif spot.token.kind == "WEDGE" and spot.width and self._joins_statements():
                self._start(spot, "and" if spot.token.text == r"\wedge" else "or")
            elif self._is_pause(spot):
                if not (self.chain.is_empty and self._leads_on()):
                    self._start(spot, listed=spot.token.kind == "COMMA")
            elif self._is_aside(spot):
                self.chains += _aside(spot)
                self._start(spot)
            else:
                self._place(spot)
        return [chain for chain in self.chains if chain.said or not chain.is_empty]

    def _start(self, spot: Spot, said: str = "", listed: bool = False) -> None:
        self.chain = Chain(spot.row, spot.row, said, listed)
        self.chains.append(self.chain)

    def _next(self) -> Spot | None:
        """The item after this one in its row."""
        following = self.spots[self.index + 1 : self.index + 2]
        return following[0] if following and not following[0].opens_row else None

    def _ahead(self) -> list[Spot]:
        """This item and those after it, up to a relation, a pause or a quad, inclusive."""
        ahead = [self.spots[self.index]]
        for spot in self.spots[self.index + 1 : self.index + bounds.MOST_CHAINS]:
            last = ahead[-1].token.kind
            if last in ("REL", *PUNCTUATION) or (last == "PROSE" and ahead[1:]) or spot.opens_row:
                break
            if spot.is_apart and spot.token.kind in STARTS and ahead[-1].item[-1].kind in ENDS:
                break
            ahead.append(spot)
        return ahead

    def _leads_on(self) -> bool:
        """Whether the prose that opens the chain awaits a formula."""
        return "".join(words_of(self.chain.said)[-1:]) in words.LEADING_ON

    def _joins_statements(self) -> bool:
        return bool(self.chain.relations) and self._ahead()[-1].token.kind == "REL"

    def _is_pause(self, spot: Spot) -> bool:
        following = self._next()
        if spot.token.kind == "COLON":  # but not in H_0: or in a ratio
            chain = self.chain
            is_word = not chain.relations and chain.last.text.startswith(r"\mathrm{")
            is_bound = bool(chain.relations) and not chain.asserts
            return is_word or is_bound or chain.is_empty or chain.word in words.QUALIFYING
        if spot.token.text == "." and following and self.chain.last.kind in ENDS:
            # A stop between two factors may multiply them.
            return following.token.kind == "PROSE" or bool(following.width or following.columns)
        if spot.token.is_tight:
            return self._is_listing()
        return spot.token.kind in PUNCTUATION

    def _is_listing(self) -> bool:
        """Whether a comma between digits parts them. In 0,5 x = 1 it is a decimal comma."""
        chain, after = self.chain, self.spots[self.index + 2 : self.index + 3]
        token = after[0].token if after and not after[0].opens_row else Token("STOP", "", 0)
        if token.kind == "REL":
            return bool(chain.relations) and token.text not in words.ASSERTING
        is_value = chain.asserts and is_symbol(chain.members[0]) and len(chain.members[-1]) == 1
        ends = token.kind in (*PUNCTUATION, "PROSE") or after[0].is_apart
        is_item = chain.listed and not chain.relations
        return token.kind == "DOTS" or token.is_tight or (ends and (is_value or is_item))

    def _is_operand(self, spot: Spot) -> bool:
        """Whether prose is part of a statement. Cutting there would judge half a formula."""
        chain, following, text = self.chain, self._next(), spot.token.text
        if chain.last.kind in OPERATORS:
            return True
        if following and following.token.kind in OPERATORS and following.token.text != "-":
            is_note = following.token.kind == "REL" and chain.relations and not spot.opens_row
            return not (is_note and text[:1] == "(") and "".join(words_of(text)) not in (
                words.CONNECTIVES
            )
        if connective(text) or words.KIND_OF_NUMBER.search(text) or text[:1] in ("(", "["):
            return False
        if following and following.token.text == "-" and not following.is_apart:
            return True
        if spot.opens_row:
            after = self.spots[self.index + 1 : self.index + 2]
            return not following and self.index == 0 and any(o.token.kind == "REL" for o in after)
        is_close = not spot.columns and spot.width < MEDIUM
        return is_close and bool(chain.relations or (chain.members[0] and not chain.said))

    def _is_aside(self, spot: Spot) -> bool:
        """Whether it is a condition, a remark or an equation's number, in brackets of its own."""
        chain, following = self.chain, self._next()
        if spot.token.text not in ("(", "[") or not self.index or chain.last.kind in OPERATORS:
            return False
        after = following.token.kind if following else "STOP"
        is_followed = following and not (following.is_apart and after in STARTS)
        if is_followed and after not in (*PUNCTUATION, "PROSE"):
            return False
        kinds, inner = _kinds_within(spot), spot.item[1:-1]
        is_said = "PROSE" in kinds or ("REL" in kinds and spot.token.text == "(")
        if chain.is_empty or spot.is_apart or (spot.width >= MEDIUM and not spot.opens_row):
            is_label = kinds in (["NUMBER"], ["STAR"]) or (
                kinds == ["NAME"] and inner[0].text.startswith(r"\mathrm{")
            )
            return is_said or "REL" in kinds or (is_label and not spot.opens_row)
        top = items(chain.members[-1])
        names = [item[0].text for item in top[-5:] if item[0].kind in ("NAME", "OPEN", "FRAC")]
        if not (is_said and chain.relations) or _TAKES_EVENT.fullmatch("".join(names[-1:])):
            return False
        is_worded = kinds[0] == "PROSE" and connective(inner[0].text) not in ("", "all", "at")
        return is_worded or ("REL" in kinds and bool(spot.width or spot.opens_row))

    def _place(self, spot: Spot) -> None:
        chain, token = self.chain, spot.token
        if spot.opens_row and chain.last.kind in OPERATORS:
            if chain.last.text == token.text and token.text != "-":
                return  # the sign at the end of a row, repeated on the next
            if (chain.last.text, token.text) == ("+", "-"):
                chain.members[-1].pop()
        elif token.kind in OPERATORS and (spot.opens_row or chain.is_empty):
            if token.kind == "SIGN" and self._sign_opens(spot):
                self._open(spot)
            else:
                self._resume(spot)
                is_flush = token.text == "-" and not (spot.columns or spot.width)
                if is_flush and self.chain.relations and self._ahead()[-1].token.kind == "REL":
                    self.chain.members[-1].append(Token("GAP", words.UNCLEAR, token.line))
        elif chain.is_empty:
            self._open(spot)
        elif chain.last.kind in (*ENDS, "BAR") and (spot.opens_row or spot.columns or spot.width):
            self._after_break(spot)
        if self.chain.listed and self.chain.is_empty and (spot.is_apart or spot.opens_row):
            self.chain.listed = token.kind in ("NUMBER", "DOTS", "SIGN")
        self.chain.add(spot)

    def _open(self, spot: Spot) -> None:
        chain = self.chain
        if not chain.is_empty or (spot.opens_row and chain.said and not self._leads_on()):
            self._start(spot)
        self.chain.first_row = spot.row

    def _sign_opens(self, spot: Spot) -> bool:
        """`-x &= 1` and `-1 < x < 1` start anew, while `& - x = 1` carries on."""
        ahead = self._ahead()
        if not spot.opens_row:
            return True
        if ahead[-1].token.kind == "REL":
            if not spot.columns and any(one.columns for one in ahead):
                return True
            if self._is_range():
                return True
        is_parted = self.chain.is_empty and (not self.chain.said or self._leads_on())
        return is_parted and spot.token.text == "-"

    def _resume(self, spot: Spot) -> None:
        """Carry on the chain that a leading operator continues. In doubt a relation starts anew."""
        main = [one for one in self.chains if not (one.is_empty or one.aside or one.is_ellipsis)]
        leaders = [
            one
            for before, one in zip([None, *main], main, strict=False)
            if before is None
            or one.aligned
            or (
                (one.first_row > before.row and one.word not in words.QUALIFYING)
                and (one.asserts or not one.relations)
            )
        ]
        if not leaders or (self.chain.is_empty and self.chain.word in ("or", "and")):
            return self._open(spot)
        in_row = [one for one in leaders if one.row >= leaders[-1].first_row]
        host = next((one for one in in_row if one.aligned), leaders[-1])
        rivals = [
            one
            for one in main[main.index(host) + 1 :]
            if one.asserts and one.word not in words.QUALIFYING
        ]
        is_relation = spot.token.kind == "REL"
        if host.aligned and is_relation:
            rivals = [one for one in rivals if one.word in words.CONCLUDING]
        elif host.word and host.word not in words.CONCLUDING:
            rivals += [one for one in main if one.aligned and one is not host][-1:]
        if rivals and is_relation:
            return self._start(spot)
        for one in (host, *rivals) if rivals else ():
            one.members[-1].append(Token("UNKNOWN", words.UNCLEAR, spot.token.line))
        self.chain = host

    def _after_break(self, spot: Spot) -> None:
        """Between two operands, a space or a new row may end the chain or only be layout."""
        *subject, end = self._ahead()
        if spot.token.kind == "SIGN":
            joint = self._before_sign(spot, end.token)
        elif spot.token.kind not in (*STARTS, "BAR"):
            return
        elif spot.opens_row or spot.is_apart:
            joint = "new" if self._is_far_start(spot, subject, end.token) else "GAP"
        else:
            joint = self._after_space(spot, flat([one.item for one in subject]), end.token)
        if joint == "new":
            self._start(spot)
        elif joint:
            self.chain.members[-1].append(Token(joint, words.UNCLEAR, spot.token.line))

    def _is_range(self) -> bool:
        """Whether this sign starts a range such as -1 < x < 1."""
        spots = self.spots[self.index + 1 : self.index + 5]
        is_less = [one.token.text in ("<", r"\le") for one in spots]
        return is_less == [False, True, False, True] or (
            is_less[1:2] == [True] and spots[0].token.text == r"\infty"
        )

    def _before_sign(self, spot: Spot, end: Token) -> str:
        if not (spot.token.text == "-" and end.kind == "REL" and self.chain.relations):
            return ""
        if end.text in words.ASSERTING:
            return "UNKNOWN" if spot.width > WIDE else ""
        return "new" if self._is_range() or spot.is_apart or spot.width >= MEDIUM else ""

    def _is_far_start(self, spot: Spot, subject: list[Spot], end: Token) -> bool:
        """Whether a new chain starts after a quad, a column mark or the end of a row."""
        chain, has_relation = self.chain, end.kind == "REL"
        is_later = any(not one.is_empty for one in self.chains[:-1])
        if (spot.columns > 1 and not spot.opens_row) or (end.kind == "DOTS" and not subject):
            return True
        if not chain.relations:
            is_label = spot.opens_row and (chain.said or chain.last.kind == "DOTS")
            return bool(is_label) or (has_relation and (is_later or spot.width >= WIDE))
        if spot.opens_row:
            return has_relation or (is_later and not chain.asserts) or self._is_left_side(spot)
        is_word = len(subject) < 2 and spot.token.text.startswith(r"\mathrm{")
        is_letter = end.kind in ("COMMA", "PROSE") and is_symbol(flat([s.item for s in subject]))
        return has_relation or is_word or is_letter

    def _is_left_side(self, spot: Spot) -> bool:
        """Whether a row with no relation heads the next, and is not one more factor."""
        chain, later = self.chain, self.spots[self.index + 1 :]
        following = next((one.token.kind for one in later if one.opens_row), "")
        is_habit = chain.rows[0] > chain.first_row and not spot.width
        return following == "REL" and (is_habit or (chain.aligned and not spot.columns))

    def _after_space(self, spot: Spot, subject: list[Token], end: Token) -> str:
        """A narrow space parts a condition from its formula, but never two factors."""
        if end.kind != "REL" or not self.chain.relations:
            return ""
        letter = [token for token in subject if token.kind != "BAR"]
        if end.text in words.ASSERTING:
            is_call = len(subject) > 1 and (subject[0].kind, subject[1].kind) == ("NAME", "OPEN")
            return "new" if spot.width >= MEDIUM and (is_symbol(subject) or is_call) else ""
        if spot.width >= MEDIUM or [token.kind for token in subject] == ["NUMBER"]:
            return "new"
        if not is_symbol(letter):
            return ""
        # In e^{-x}~x > 0 the second x is hardly a factor; in 2~x > 0 it may be.
        is_known = any(token.text == letter[0].text for token in self.chain.members[-1])
        return "new" if is_known or not self.chain.asserts else "UNKNOWN"
