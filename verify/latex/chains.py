r"""Splitting a display into chains: its statements, its conditions and its remarks.

For example, `a &= b \\ &= c, \quad x > 0` has the chains a = b = c and x > 0. LaTeX has no syntax
for this, so the items are read in order, and rules of thumb on punctuation, prose and spacing say
where a chain ends. Where they cannot tell, they leave a token with the text `words.UNCLEAR` in the
chain. As a GAP it lets `variants` try both readings; as UNKNOWN it makes that side unreadable.
Half a formula is never judged as if it were whole.
"""

import re
from dataclasses import replace
from enum import Enum, auto

from symloss.verify.latex import bounds, words
from symloss.verify.latex.bounds import Unreadable
from symloss.verify.latex.brackets import (
    OPERAND_ENDS,
    OPERAND_STARTS,
    OPERATORS,
    PUNCTUATION,
    flat,
    is_symbol,
    items,
    items_within,
)
from symloss.verify.latex.chain import Chain, chain_text, connective_of, last_word, words_of
from symloss.verify.latex.layout import MEDIUM, WIDE, PlacedItem, lay_out
from symloss.verify.latex.tokens import Token, is_upright_word

# Names whose argument may be an event, as in P(X > 0).
_TAKES_EVENT = re.compile(r"(\\\w+\{)?(P|Pr|Prob|p|I|1|E|Q|\\chi)\}?")
# Such a name and its two scripts, each a sign and an argument, are at most this many items.
_SCRIPTED_NAME_ITEMS = 5


class _Break(Enum):
    """What a space or a new row between two operands means."""

    LAYOUT = auto()
    NEW_CHAIN = auto()
    EITHER = auto()
    UNREADABLE = auto()


def split_chains(tokens: list[Token]) -> list[Chain]:
    if sum(token.kind == "REL" for token in tokens) > bounds.MOST_RELATIONS:
        raise Unreadable(
            f"more relations than the limit of {bounds.MOST_RELATIONS}", tokens[0].line
        )
    display = lay_out(tokens)
    content = [placed for placed in display if placed.token.kind not in PUNCTUATION]
    if len(content) == 1 and content[0].token.text == "(" and "REL" in _kinds_within(content[0]):
        display = lay_out(content[0].item[1:-1])  # The whole statement stands in brackets.
    return _Splitter(display).run()


def _kinds_within(bracket: PlacedItem) -> list[str]:
    return [item[0].kind for item in items_within(bracket.item) if item[0].kind != "GAP"]


def _chains_of_aside(bracket: PlacedItem) -> list[Chain]:
    """The chains in a bracket beside a statement. With no relation and no "if", it is a remark."""
    chains, row = _Splitter(lay_out(bracket.item[1:-1])).run(), bracket.row
    has_relation = any(chain.relations for chain in chains)
    if chains and not has_relation and chains[0].connective not in words.QUALIFYING:
        chains = [Chain(row, row, f"({' '.join(map(chain_text, chains))})")]
    return [replace(chain, first_row=row, row=row, aside=True) for chain in chains]


def _mark_unclear(chain: Chain, kind: str, line: int) -> None:
    chain.sides[-1].append(Token(kind, words.UNCLEAR, line))


def _heads_rows(chain: Chain, previous: Chain | None) -> bool:
    """Whether later rows may continue this chain, which a condition beside another may not."""
    if previous is None or chain.aligned:
        return True
    starts_row = chain.first_row > previous.row and chain.connective not in words.QUALIFYING
    return starts_row and (chain.asserts or not chain.relations)


class _Splitter:
    """One pass over a display. `index` is that of the current item, and `chain` receives it."""

    def __init__(self, display: list[PlacedItem]) -> None:
        self.display, self.index = display, 0
        self.chain = Chain(0, 0)
        self.chains = [self.chain]

    def run(self) -> list[Chain]:
        for index, placed in enumerate(self.display):
            self.index, token = index, placed.token
            if len(self.chains) > bounds.MOST_CHAINS:
                raise Unreadable(f"more parts than the limit of {bounds.MOST_CHAINS}")
            if token.kind == "PROSE" and not self._is_operand(placed):
                self._start_chain(placed, token.text)
            elif token.kind == "WEDGE" and placed.width and self._is_between_relations():
                self._start_chain(placed, "and" if token.text == r"\wedge" else "or")
            elif self._is_separator(placed):
                if not (self.chain.is_empty and self._awaits_formula()):
                    self._start_chain(placed, listed=token.kind == "COMMA")
            elif self._is_aside(placed):
                self.chains += _chains_of_aside(placed)
                self._start_chain(placed)
            else:
                self._add(placed)
        return [chain for chain in self.chains if chain.prose or not chain.is_empty]

    def _start_chain(self, placed: PlacedItem, prose: str = "", listed: bool = False) -> None:
        self.chain = Chain(placed.row, placed.row, prose, listed)
        self.chains.append(self.chain)

    # Looking ahead

    def _later(self, offset: int) -> PlacedItem | None:
        index = self.index + offset
        return self.display[index] if index < len(self.display) else None

    def _later_in_row(self, offset: int = 1) -> PlacedItem | None:
        """The item `offset` places on, unless it starts a row."""
        placed = self._later(offset)
        return placed if placed and not placed.opens_row else None

    def _phrase(self) -> list[PlacedItem]:
        """This item and the next ones, to a relation, punctuation or prose inclusive.

        It stops before a new row, and before an operand that is set apart from the last one.
        """
        phrase = [self.display[self.index]]
        for placed in self.display[self.index + 1 : self.index + bounds.MOST_CHAINS]:
            kind = phrase[-1].token.kind
            has_ended = kind in ("REL", *PUNCTUATION) or (kind == "PROSE" and len(phrase) > 1)
            is_between_operands = (
                phrase[-1].item[-1].kind in OPERAND_ENDS and placed.token.kind in OPERAND_STARTS
            )
            if has_ended or placed.opens_row or (placed.is_apart and is_between_operands):
                break
            phrase.append(placed)
        return phrase

    def _relation_follows(self) -> bool:
        return self._phrase()[-1].token.kind == "REL"

    def _is_between_relations(self) -> bool:
        return bool(self.chain.relations) and self._relation_follows()

    def _awaits_formula(self) -> bool:
        """Whether the chain's prose ends in a word such as "where"."""
        return last_word(self.chain.prose) in words.BEFORE_FORMULA

    def _starts_range(self) -> bool:
        r"""Whether the current sign starts a range: -1 < x < 1, or -\infty < x."""
        texts = [placed.token.text for placed in self.display[self.index + 1 : self.index + 5]]
        is_less = [text in ("<", r"\le") for text in texts]
        if is_less[1:2] == [True] and texts[0] == r"\infty":
            return True
        return is_less == [False, True, False, True]

    # Items that end a chain

    def _is_separator(self, placed: PlacedItem) -> bool:
        """Whether it is punctuation that ends the chain."""
        chain, following = self.chain, self._later_in_row()
        if placed.token.kind == "COLON":  # but not in H_0: or in a ratio
            after_word = not chain.relations and is_upright_word(chain.last.text)
            after_condition = bool(chain.relations) and not chain.asserts
            is_qualified = chain.connective in words.QUALIFYING
            return after_word or after_condition or chain.is_empty or is_qualified
        if placed.token.text == "." and following and chain.last.kind in OPERAND_ENDS:
            # A stop between two factors may multiply them.
            return following.token.kind == "PROSE" or bool(following.width or following.columns)
        if placed.token.is_tight_comma:
            return self._is_list_comma()
        return placed.token.kind in PUNCTUATION

    def _is_list_comma(self) -> bool:
        """Whether a comma between digits separates them. In 0,5 x = 1 it is a decimal comma."""
        chain, after_number = self.chain, self._later_in_row(2)
        token = after_number.token if after_number else Token("STOP", "", 0)
        if token.kind == "REL":
            return bool(chain.relations) and token.text not in words.ASSERTING
        is_value = chain.asserts and is_symbol(chain.sides[0]) and len(chain.sides[-1]) == 1
        if token.kind == "DOTS" or token.is_tight_comma:
            return True
        is_list_item = chain.listed and not chain.relations
        is_last = not after_number or token.kind in (*PUNCTUATION, "PROSE") or after_number.is_apart
        return is_last and (is_value or is_list_item)

    def _is_operand(self, prose: PlacedItem) -> bool:
        r"""Whether prose is part of a statement, as in \text{net premium} = 5."""
        chain, following, text = self.chain, self._later_in_row(), prose.token.text
        if chain.last.kind in OPERATORS:
            return True
        if following and following.token.kind in OPERATORS and following.token.text != "-":
            is_mid_chain = following.token.kind == "REL" and chain.relations and not prose.opens_row
            is_remark = is_mid_chain and text.startswith("(")
            return not is_remark and "".join(words_of(text)) not in words.CONNECTIVES
        if connective_of(text) or words.KIND_OF_NUMBER.search(text) or text.startswith(("(", "[")):
            return False
        if following and following.token.text == "-" and not following.is_apart:
            return True
        if prose.opens_row:
            # Only a first row of its own, above a row that starts with a relation, is a left side.
            below = self._later(1)
            is_above_relation = below is not None and below.token.kind == "REL"
            return self.index == 0 and not following and is_above_relation
        is_close = not prose.columns and prose.width < MEDIUM
        return is_close and bool(chain.relations or (chain.sides[0] and not chain.prose))

    def _is_aside(self, placed: PlacedItem) -> bool:
        """Whether it is a condition, a remark or an equation's number, in brackets of its own."""
        chain, bracket = self.chain, placed.token.text
        if bracket not in ("(", "[") or self.index == 0 or chain.last.kind in OPERATORS:
            return False
        if self._expression_goes_on():
            return False
        kinds, content = _kinds_within(placed), placed.item[1:-1]
        if chain.is_empty or placed.is_apart or (placed.width >= MEDIUM and not placed.opens_row):
            is_word = kinds == ["NAME"] and is_upright_word(content[0].text)
            is_label = kinds in (["NUMBER"], ["STAR"]) or is_word
            return "PROSE" in kinds or "REL" in kinds or (is_label and not placed.opens_row)
        # It stands close to the formula, so it may also be an argument or a factor.
        holds_clause = "PROSE" in kinds or ("REL" in kinds and bracket == "(")
        if self._last_name_takes_event() or not (holds_clause and chain.relations):
            return False
        if kinds[0] == "PROSE" and connective_of(content[0].text) not in ("", "all", "at"):
            return True
        return "REL" in kinds and bool(placed.width or placed.opens_row)

    def _expression_goes_on(self) -> bool:
        """Whether the next item of the row belongs to the same expression as this one."""
        following = self._later_in_row()
        if not following or following.token.kind in (*PUNCTUATION, "PROSE"):
            return False
        return not (following.is_apart and following.token.kind in OPERAND_STARTS)

    def _last_name_takes_event(self) -> bool:
        recent = items(self.chain.sides[-1])[-_SCRIPTED_NAME_ITEMS:]
        texts = [item[0].text for item in recent if item[0].kind in ("NAME", "OPEN", "FRAC")]
        return bool(texts and _TAKES_EVENT.fullmatch(texts[-1]))

    # Items of mathematics

    def _add(self, placed: PlacedItem) -> None:
        """Add an item to the current chain, an earlier one that it continues, or a new one."""
        chain, token = self.chain, placed.token
        is_after_break = placed.opens_row or placed.columns or placed.width
        if placed.opens_row and chain.last.kind in OPERATORS:
            if chain.last.text == token.text and token.text != "-":
                return  # the sign at the end of a row, repeated on the next
            if (chain.last.text, token.text) == ("+", "-"):
                chain.sides[-1].pop()
        elif token.kind in OPERATORS and (placed.opens_row or chain.is_empty):
            self._choose_chain_for_operator(placed)
        elif chain.is_empty:
            self._begin_formula(placed)
        elif chain.last.kind in (*OPERAND_ENDS, "BAR") and is_after_break:
            self._handle_break(placed)
        if self.chain.listed and self.chain.is_empty and (placed.is_apart or placed.opens_row):
            # After a comma and a wide space, only a number still carries on a list.
            self.chain.listed = token.kind in ("NUMBER", "DOTS", "SIGN")
        self.chain.add(placed)

    def _begin_formula(self, placed: PlacedItem) -> None:
        """Let this item be the first of a chain, which keeps the prose that leads up to it."""
        chain = self.chain
        if not chain.is_empty or (placed.opens_row and chain.prose and not self._awaits_formula()):
            self._start_chain(placed)
        self.chain.first_row = placed.row

    def _choose_chain_for_operator(self, placed: PlacedItem) -> None:
        """An operator at the start of a row, or after a separator, mostly continues a chain."""
        token = placed.token
        if token.kind == "SIGN" and self._is_leading_sign(placed):
            self._begin_formula(placed)
            return
        self._resume_chain(placed)
        is_flush_minus = token.text == "-" and not (placed.columns or placed.width)
        if is_flush_minus and self._is_between_relations():
            _mark_unclear(self.chain, "GAP", token.line)

    def _is_leading_sign(self, sign: PlacedItem) -> bool:
        """`-x &= 1` and `-1 < x < 1` start a chain, while `& - x = 1` continues one."""
        if not sign.opens_row:
            return True
        if self._relation_follows():
            is_left_of_column = not sign.columns and any(p.columns for p in self._phrase())
            if is_left_of_column or self._starts_range():
                return True
        after_separator = self.chain.is_empty and (not self.chain.prose or self._awaits_formula())
        return after_separator and sign.token.text == "-"

    def _resume_chain(self, operator: PlacedItem) -> None:
        """Go back to the chain that an operator continues, past any conditions beside it.

        If several statements could be meant, a relation starts a chain with no left side. Any other
        operator makes them all unreadable, since one of them lacks a term.
        """
        earlier = [c for c in self.chains if not (c.is_empty or c.aside or c.is_ellipsis)]
        pairs = zip(earlier, [None, *earlier], strict=False)
        candidates = [chain for chain, previous in pairs if _heads_rows(chain, previous)]
        if not candidates or (self.chain.is_empty and self.chain.connective in ("or", "and")):
            self._begin_formula(operator)
            return
        latest = [chain for chain in candidates if chain.row >= candidates[-1].first_row]
        target = next((chain for chain in latest if chain.aligned), candidates[-1])
        is_relation = operator.token.kind == "REL"
        rivals = _rivals(target, earlier, is_relation)
        if rivals and is_relation:
            self._start_chain(operator)
            return
        if rivals:
            for chain in target, *rivals:
                _mark_unclear(chain, "UNKNOWN", operator.token.line)
        self.chain = target

    # Breaks between two operands. `subject` is the phrase after the break without its last item,
    # and `end` is that item's token: for "\quad x > 0", they are x and >.

    def _handle_break(self, placed: PlacedItem) -> None:
        *subject, last = self._phrase()
        if placed.token.kind == "SIGN":
            meaning = self._break_before_sign(placed, last.token)
        elif placed.token.kind not in (*OPERAND_STARTS, "BAR"):
            meaning = _Break.LAYOUT
        elif not (placed.opens_row or placed.is_apart):
            meaning = self._narrow_break(placed, flat([p.item for p in subject]), last.token)
        elif self._wide_break_starts_chain(placed, subject, last.token):
            meaning = _Break.NEW_CHAIN
        else:
            meaning = _Break.EITHER
        if meaning is _Break.NEW_CHAIN:
            self._start_chain(placed)
        elif meaning is not _Break.LAYOUT:
            kind = "GAP" if meaning is _Break.EITHER else "UNKNOWN"
            _mark_unclear(self.chain, kind, placed.token.line)

    def _break_before_sign(self, sign: PlacedItem, end: Token) -> _Break:
        r"""A minus may subtract, or start a condition as in `f = 1 \quad -1 < x`."""
        if not (sign.token.text == "-" and end.kind == "REL" and self.chain.relations):
            return _Break.LAYOUT
        if end.text in words.ASSERTING:
            return _Break.UNREADABLE if sign.width > WIDE else _Break.LAYOUT
        if self._starts_range() or sign.is_apart or sign.width >= MEDIUM:
            return _Break.NEW_CHAIN
        return _Break.LAYOUT

    def _wide_break_starts_chain(
        self, placed: PlacedItem, subject: list[PlacedItem], end: Token
    ) -> bool:
        """Whether a new chain starts after a quad, a column mark or the end of a row."""
        chain, has_relation = self.chain, end.kind == "REL"
        is_first = all(earlier.is_empty for earlier in self.chains[:-1])
        if (placed.columns > 1 and not placed.opens_row) or (end.kind == "DOTS" and not subject):
            return True
        if not chain.relations:
            after_label = placed.opens_row and bool(chain.prose or chain.last.kind == "DOTS")
            return after_label or (has_relation and (not is_first or placed.width >= WIDE))
        if placed.opens_row:
            after_condition = not is_first and not chain.asserts
            return has_relation or after_condition or self._is_left_side(placed)
        is_word = len(subject) < 2 and is_upright_word(placed.token.text)
        is_letter = end.kind in ("COMMA", "PROSE") and is_symbol(flat([p.item for p in subject]))
        return has_relation or is_word or is_letter

    def _is_left_side(self, placed: PlacedItem) -> bool:
        """Whether a row with no relation is the left side of the next, and not one more factor."""
        chain, later = self.chain, self.display[self.index + 1 :]
        next_row_kind = next((other.token.kind for other in later if other.opens_row), "")
        # The current chain also had its left side in a row of its own.
        is_same_style = chain.rows[0] > chain.first_row and not placed.width
        return next_row_kind == "REL" and (is_same_style or (chain.aligned and not placed.columns))

    def _narrow_break(self, placed: PlacedItem, subject: list[Token], end: Token) -> _Break:
        """A narrow space may separate a condition from its formula, but never two factors."""
        if end.kind != "REL" or not self.chain.relations:
            return _Break.LAYOUT
        kinds = [token.kind for token in subject]
        if end.text in words.ASSERTING:
            if placed.width >= MEDIUM and (is_symbol(subject) or kinds[:2] == ["NAME", "OPEN"]):
                return _Break.NEW_CHAIN
            return _Break.LAYOUT
        if placed.width >= MEDIUM or kinds == ["NUMBER"]:
            return _Break.NEW_CHAIN
        letter = [token for token in subject if token.kind != "BAR"]
        if not is_symbol(letter):
            return _Break.LAYOUT
        # In e^{-x}~x > 0 the second x is hardly a factor; in 2~x > 0 it may be.
        is_repeated = any(token.text == letter[0].text for token in self.chain.sides[-1])
        return _Break.NEW_CHAIN if is_repeated or not self.chain.asserts else _Break.UNREADABLE


def _rivals(target: Chain, chains: list[Chain], by_relation: bool) -> list[Chain]:
    """The statements that an operator may also continue, besides the likeliest one, `target`."""
    later = chains[chains.index(target) + 1 :]
    rivals = [
        chain for chain in later if chain.asserts and chain.connective not in words.QUALIFYING
    ]
    if target.aligned and by_relation:
        return [chain for chain in rivals if chain.connective in words.CONCLUDING]
    if target.connective and target.connective not in words.CONCLUDING:
        # After "where u = v", the last aligned chain may go on too.
        return rivals + [chain for chain in chains if chain.aligned and chain is not target][-1:]
    return rivals
