"""Expectations, probabilities and the customary functions of a law, as terms."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated import cues, law_sources, quantities, symbols, terms
from symloss.verify.audit.meaning.stated.arithmetic_builder import Bindings
from symloss.verify.audit.meaning.stated.document import Distance, Entry
from symloss.verify.audit.meaning.stated.law_builder import LawBuilder, LawOption
from symloss.verify.audit.meaning.stated.laws import ROLES, SymbolicLaw
from symloss.verify.audit.meaning.stated.reading import Caution
from symloss.verify.audit.meaning.stated.symbol_builder import Meaning
from symloss.verify.audit.meaning.stated.symbols import Head, letter, subscript
from symloss.verify.audit.meaning.stated.terms import (
    Bound,
    Internal,
    Seed,
    apply,
    bind,
    substituted,
)
from symloss.verify.audit.meaning.values import Undecidable
from symloss.verify.latex.printing import latex
from symloss.verify.latex.tree import EMPTY, Node, make, product, stem

Expectation = Callable[[sp.Expr], sp.Expr]

ATOMS = 4
_D = ("d", r"\mathrm{d}")
_CENSORING = {"S", "F", "d", "w", r"\delta", r"\Delta"}
_E = Node("name", "E")


class TermBuilder(LawBuilder):
    """It builds the terms of one statement under one reading."""

    def _new(self, node: Node, bound: Bindings) -> sp.Expr:
        if node.kind == "product" and self._has_differentials():
            raise Undecidable("differentials are not checked")
        if node.kind == "product":
            for place, (factor, following) in enumerate(pairwise(node.parts)):
                if factor.is_symbol and letter(factor) == "Delta":
                    self.reading.caveat(f"${latex(factor)}$ as a factor, and no operator")
                if factor.is_symbol and letter(factor) in symbols.MOMENTS - {"V"}:
                    self.reading.caveat(f"${latex(factor)}$ of the next factor alone")
                    applied = make("call", factor, following, text="[ ]")
                    whole = product(*node.parts[:place], applied, *node.parts[place + 2 :])
                    return self.term(whole, bound)
        if node.kind == "group" and node.text == r"\langle \rangle":
            return self.call(_E, node.parts[0], bound)
        if node.kind == "script":
            base, below, above = node.parts
            if base.text == "1" and below.kind in ("relation", "group") and above == EMPTY:
                return self.condition(below, bound)
            # In E(X - m)^2 and \log(1 + r)^n the power may lie inside the function or outside.
            is_open = base.kind == "call" and below == EMPTY and _may_take_power(base)
            if is_open and self.reading.chooses(("power", letter(base.parts[0]))):
                inner = node.with_parts(make("group", base.parts[1], text="( )"), below, above)
                return self.call(base.parts[0], inner, bound)
        return super()._new(node, bound)

    def _has_differentials(self) -> bool:
        """Whether each d outside an integral or a derivative stands before a symbol, as in du."""
        parts = [one for tree in self.site.statement.trees for one in tree.walk()]
        parts = (
            [one for tree in self.site.statement.trees for one in self.resolved(tree).walk()]
            if any(one.text in _D for one in parts)
            else []
        )
        before = [
            first
            for one in parts
            if one.kind == "product"
            for first, second in pairwise(one.parts)
            if first.text in _D and (second.is_symbol or second.kind == "call")
        ]
        return 0 < len(before) == sum(one.text in _D for one in parts)

    def call(self, function: Node, content: Node, bound: Bindings) -> sp.Expr:
        symbol, exponent = symbols.split(function, self.labels)
        name, below = letter(symbol), subscript(symbol)
        is_event = content.items[0].kind == "relation"
        if name in ("1", "I") and is_event:
            return self.condition(content, bound)
        if name in ("1", "I") and below.kind == "group" and below.parts[0].kind == "list":
            return self.condition(make("relation", content, below, text=r"\in"), bound)
        is_capital = any(one[:1].isupper() for one in symbols.names(content))
        is_moment = name in symbols.MOMENTS and (is_capital or (name != "V" and below == EMPTY))
        if not (is_moment or (name in symbols.PROBABILITIES and is_event)):
            return super().call(function, content, bound)
        self.measures.add(below)
        if len(self.measures) > 1 or (symbol != stem(symbol) and below == EMPTY):
            self.reading.caveat(
                "one law for operators with different scripts", Caution.NEVER_REFUTE
            )
        elif below != EMPTY:
            self.reading.caveat(f"${latex(symbol)}$ as ${latex(stem(symbol))}$")
        value = self._moment(name, content, bound)
        return value if exponent == EMPTY else values.power(value, self.term(exponent, bound))

    def _moment(self, name: str, content: Node, bound: Bindings) -> sp.Expr:
        joints = content.text.split() if content.kind == "list" else []
        cut = next((i + 1 for i, one in enumerate(joints) if one in "|;"), len(content.items))
        build = self.condition if name in symbols.PROBABILITIES else self.term
        outcomes = [build(one, bound) for one in content.items[:cut]]
        given = sp.S.One
        for item in content.items[cut:]:
            if item.kind == "relation" and item.text != "=":
                given *= self.condition(item, bound)
            elif any(one[:1].isupper() for one in symbols.names(item)):
                raise Undecidable("conditioning on a random variable is not checked")
            else:
                self.reading.caveat(f"${latex(item)}$ as a parameter")
        if name in symbols.PROBABILITIES:
            outcomes = [apply("and", *outcomes)]
        if len(outcomes) != 1 + (name in symbols.COVARIANCES) or ";" in joints:
            raise Undecidable(f"the arguments of ${name}$ are not understood")
        *outcomes, given = map(self._drawn, (*outcomes, given))
        whole = self._expectation(sp.Tuple(*outcomes, given), bound)

        def expect(outcome: sp.Expr) -> sp.Expr:
            return whole(outcome) if given == 1 else whole(outcome * given) / whole(given)

        self.reading.has_definite_side = True
        if name in symbols.EXPECTATIONS | symbols.PROBABILITIES:
            return expect(outcomes[0])
        spread = expect(outcomes[0] * outcomes[-1]) - expect(outcomes[0]) * expect(outcomes[-1])
        return sp.sqrt(spread) if name in symbols.DEVIATIONS else spread

    def _drawn(self, outcome: sp.Expr) -> sp.Expr:
        """A lone observation X_i is drawn like X."""
        data = [one for one in terms.applied(outcome) if one.name == terms.DATA]
        if len(data) != 1 or data[0].has(Bound) or not data[0].operands[0].name.isupper():
            return outcome
        name = data[0].operands[0].name
        self.reading.assume(f"each ${name}_i$ drawn like ${name}$", Caution.NEEDS_REPAIR)
        self.observed.add(data[0])
        if len(self.observed) > 1:
            raise Undecidable("the moments of a sample are not checked")
        return substituted(outcome, {data[0]: sp.Symbol(name)})

    def _random(self, outcome: sp.Expr) -> list[sp.Symbol]:
        found = sorted(terms.variables(outcome), key=lambda one: one.name)
        if any(one.name == terms.DATA for one in terms.applied(outcome)):
            raise Undecidable("the moments of a sample are not checked")
        found = [one for one in found if not isinstance(one, Seed)]
        variates = {"X", "Y", "Z"} | {one.variate for one in self.sources.all.values()}
        capitals = [
            one for one in found if one.name.lstrip("\\")[:1].isupper() or r"\hat" in one.name
        ]
        capitals += [one for one in found if one.name.startswith(r"\bar")]
        points = {latex(one.point) for one in self.sources.all.values()} | {"x"}
        likely = [one for one in capitals if one.name[0] in variates]
        chosen = likely or capitals or [one for one in found if one.name in points][:1]
        if not chosen:
            raise Undecidable("no random variable is seen under an expectation")
        if chosen != capitals:
            self.reading.caveat(f"${chosen[0].name}$ alone as random")
        return chosen

    def _expectation(self, outcome: sp.Expr, bound: Bindings) -> Expectation:
        variables = self._random(outcome)
        has_events = any(one.name in terms.CONDITIONS for one in terms.applied(outcome))
        if len(variables) > 1:
            if has_events:
                raise Undecidable("events of several random variables are not checked")
            return partial(self._on_atoms, variables)
        (variable,) = variables
        # The event a < X < b is meant for a < b.
        lows, highs = terms.bounds(
            [one for one in terms.applied(outcome) if one.name == "and"], variable
        )
        self.reading.conditions += [
            apply("<", low, high) for low in lows for high in highs if low != high
        ]
        variate = variable.name if variable.name[0].isupper() or len(variable.name) > 1 else ""
        law_options: list[LawOption | None] = [*self.law_options(variate, bound)]
        nodes = [one for tree in self.entry.statement.trees for one in tree.walk()]
        needs_law = any(
            one.kind in ("integral", "big", "relation") or one.text in ("f", "F", "S", "M")
            for one in nodes
        )
        if not (has_events or self.is_building_law):
            law_options.insert(
                len(law_options) if needs_law else int(self.has_own_law(variate)), None
            )
        if self.is_building_law:
            raise Undecidable("a law is defined by an expectation")
        law_options = law_options or [partial(self.generic_law, "positive", variate)]
        option = self.reading.pick("law", law_options)
        if option is None:
            return partial(self._on_atoms, variables)
        return partial(quantities.expectation, option(), variable)

    def _on_atoms(self, variables: list[sp.Symbol], outcome: sp.Expr) -> sp.Expr:
        """Under a law of a few points, which stands for any."""
        self.reading.assume(f"a law on {ATOMS} points that stands for any", Caution.NEEDS_REPAIR)
        self.reading.needs += [f"\\text{{the law of }} {one.name}" for one in variables]
        groups = [variables]
        nodes = [one for tree in self.entry.statement.trees for one in tree.walk()]
        has_covariance = any(letter(one) in symbols.COVARIANCES for one in nodes if one.is_symbol)
        is_said = cues.INDEPENDENT.search(self.document.prose(self.entry)) and not has_covariance
        if is_apart := bool(is_said) and self.reading.chooses("independent"):
            self.reading.assume("independent random variables")
            groups = [[one] for one in variables]
        for group in groups:
            weights = [Seed(f"weight {i} {group[0].name * is_apart}") for i in range(ATOMS)]
            outcome = sum(
                weight * substituted(outcome, {one: Seed(f"atom {i} {one.name}") for one in group})
                for i, weight in enumerate(weights)
            ) / sum(weights)
        return outcome

    def as_source(self, entry: Entry, head: Head, bound: Bindings) -> list[Meaning]:
        source = self.sources.all.get(entry)
        if source is None or not head.parameters or self.support_index(source) is None:
            return []

        def meaning(operands: Sequence[sp.Expr]) -> sp.Expr:
            given = dict(zip(map(latex, head.parameters[1:]), operands[1:], strict=False))
            law = self.stated(source, {**bound, **given})
            self.record_definition(entry, head, self.document.distance(entry, self.entry))
            if len(operands) > len(head.parameters):
                self.note_extra_arguments(head, operands)
            return self._function(law, source.role, operands[0])

        return [meaning]

    def _function(self, law: SymbolicLaw, role: str, point: sp.Expr) -> sp.Expr:
        if not terms.variables(point) or any(type(one) is Internal for one in point.free_symbols):
            return law.function(role, point)
        self.reading.conditions.append(law.inside(point))
        return law.within(role, point)

    def _role(self, symbol: Node, count: int) -> tuple[str, bool]:
        """What `symbol` is of a law, and whether that is said or plain."""
        name, below = letter(symbol), subscript(symbol)
        above = latex(symbol.parts[2]) if symbol.kind == "script" else ""
        is_head = (
            any(head.symbol == symbol for head in self.entry.heads) and not self.expansion_stack
        )
        if is_head and self.entry in self.sources.roles and above[:1] not in ("'", "-", "("):
            role = self.sources.roles[self.entry]
            is_apt = bool(count) != (role in law_sources.NUMBERS)
            return role * is_apt, role in ROLES or role in quantities.GENERATING
        if not count:
            is_ordinal = below.kind == "number" and below.text in ("1", "2", "3", "4")
            if name == "kappa" and is_ordinal and not above:
                return "cumulant", True
            if name == "mu" and is_ordinal and above in ("", "'"):
                return "moment" if above else "central moment", False
            is_mass = name == "p" and below.kind == "number" and not above
            return "density" if is_mass and self._is_indexed_mass() else "", False
        if above:
            return "quantile" * (above == "-1" and name == "F"), True
        role = law_sources.LETTERS.get(name, "")
        if name in law_sources.PLAIN_LETTERS - {"p"} or name == "M":
            return role, True
        said = [
            "density" if one == "mass" else one
            for one in cues.quantities(self.document.prose(self.entry))
        ]
        return role * (role in said), False

    def _is_indexed_mass(self) -> bool:
        return any(
            one.heads
            and one.heads[-1].indexed
            and self.document.distance(one, self.entry) <= Distance.NEAR
            for one in self.sources.all
        )

    def of_law(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        role, is_sure = self._role(symbol, count)
        if not role or self.is_building_law or (count and role in law_sources.NUMBERS):
            return []
        variate = law_sources.variate_of(symbol)
        variate *= bool(count) or (role in law_sources.NUMBERS and variate[:1].isupper())
        law_options = (
            self.law_options(variate, bound) if count else self.stated_law_options(variate, bound)
        )
        if not law_options:
            return []

        def meaning(operands: Sequence[sp.Expr]) -> sp.Expr:
            law = self.reading.pick("law", law_options)()
            words = f"${latex(symbol)}$ for the {role}"
            self.reading.assume(
                words, Caution(not is_sure or not set(operands[1:]) <= law.formula.free_symbols)
            )
            if role in quantities.OF_SAMPLE:
                # A censored or weighted sample has another likelihood.
                is_plain = (
                    self.reading.laws
                    and not symbols.names(self.entry.statement.trees[-1]) & _CENSORING
                )
                self.reading.caveat(
                    "a complete sample", Caution.NEEDS_REPAIR if is_plain else Caution.NEVER_REFUTE
                )
                return self._of_sample(law, role, operands, bound)
            if not count and role not in law_sources.NUMBERS:
                operands = [sp.Integer(subscript(symbol).text)]
            if role in ROLES:
                return self._function(law, role, operands[0])
            if role == "quantile":
                self.reading.conditions.append(apply("<", operands[0], 1))
            return quantities.quantity(law, role, *operands[:1])

        return [meaning]

    def _of_sample(
        self, law: SymbolicLaw, role: str, operands: Sequence[sp.Expr], bound: Bindings
    ) -> sp.Expr:
        nodes = [one for tree in self.entry.statement.trees for one in tree.walk()]
        has_size = any(one.text == "n" or one.kind == "big" for one in nodes)
        size = sp.Symbol("n") if has_size else sp.S.One
        if role == "information":
            if len(operands) != 1 or not law.formula.has(operands[0]) or not operands[0].is_Symbol:
                raise Undecidable("the information is checked for one parameter alone")
            return size * quantities.information(law, operands[0])
        letters = [one for one in nodes if one.kind == "name" and one.text in "xXyYtTk"]
        if not letters:
            raise Undecidable("the data of a likelihood are not seen")
        index = Internal("observation")
        datum = apply(terms.DATA, Seed(letters[0].text), index)
        density = law.within("density", datum if size != 1 else self.term(letters[0], bound))
        if role == "likelihood":
            return bind("product", index, density, 1, size)
        return bind("sum", index, sp.log(density), 1, size)


def _may_take_power(call: Node) -> bool:
    name = letter(call.parts[0])
    is_compound = call.parts[1].kind in ("sum", "fraction") or name in ("log", "ln")
    return name in symbols.EXPECTATIONS | {"log", "ln"} and is_compound
