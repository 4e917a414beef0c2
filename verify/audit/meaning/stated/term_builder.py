"""`TermBuilder` turns a statement's formulas into terms. This last layer adds probability.

A *term* is a SymPy expression whose functions, integrals and sums stay unevaluated
(`meaning/stated/terms.py`). A *law* is a probability distribution.

It builds the operators E, Var, Cov and Pr, and the symbols that stand for a quantity of a law by
custom or by the text's words, such as F(x), M(t) and the log-likelihood. After "X has the density
f(x) = a e^{-a x}", the term of E[X^2] is the integral of x^2 a e^{-a x} from 0 to infinity.

A claim about any random variables, such as Var(X + Y) = Var(X) + Var(Y) + 2 Cov(X, Y), is tried on
a joint law of four *atoms*: points with random values and weights, under which an expectation is a
finite sum.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import sympy as sp

from symloss.verify.audit.meaning import values
from symloss.verify.audit.meaning.stated import cues, law_sources, quantities, symbols, terms
from symloss.verify.audit.meaning.stated.arithmetic_builder import Bindings
from symloss.verify.audit.meaning.stated.document import Definition, Distance
from symloss.verify.audit.meaning.stated.law_builder import LawBuilder, LawOption
from symloss.verify.audit.meaning.stated.laws import ROLES, SymbolicLaw
from symloss.verify.audit.meaning.stated.reading import Caution
from symloss.verify.audit.meaning.stated.symbol_builder import Meaning
from symloss.verify.audit.meaning.stated.symbols import letter, subscript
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
# Letters that suggest a censored or weighted sample, which has another likelihood.
_CENSORING = {"S", "F", "d", "w", r"\delta", r"\Delta"}
_E = Node("name", "E")


class TermBuilder(LawBuilder):
    """Builds the terms of one statement under one reading. The way in is `term`."""

    def _build(self, node: Node, bound: Bindings) -> sp.Expr:
        if node.kind == "product":
            if self._has_differentials():
                raise Undecidable("differentials are not checked")
            if rewritten := self._with_operator_applied(node):
                return self.term(rewritten, bound)
        if node.kind == "group" and node.text == r"\langle \rangle":
            return self.call(_E, node.parts[0], bound)
        if node.kind == "script":
            base, below, above = node.parts
            if base.text == "1" and below.kind in ("relation", "group") and above == EMPTY:
                return self.condition(below, bound)
            # In E(X - m)^2 and \log(1 + r)^n the power may lie inside the function or outside.
            is_ambiguous = base.kind == "call" and below == EMPTY and _may_take_power(base)
            if is_ambiguous and self.reading.chooses(("power", letter(base.parts[0]))):
                inner = node.with_parts(make("group", base.parts[1], text="( )"), below, above)
                return self.call(base.parts[0], inner, bound)
        return super()._build(node, bound)

    def _with_operator_applied(self, node: Node) -> Node | None:
        """A product such as `2 E X` rewritten as `2 E[X]`, or None if it holds no bare operator."""
        for index, (factor, following) in enumerate(pairwise(node.parts)):
            name = letter(factor) if factor.is_symbol else ""
            if name == "Delta":
                self.reading.caveat(f"${latex(factor)}$ as a factor, and no operator")
            if name in symbols.MOMENTS and name != "V":
                self.reading.caveat(f"${latex(factor)}$ of the next factor alone")
                applied = make("call", factor, following, text="[ ]")
                return product(*node.parts[:index], applied, *node.parts[index + 2 :])
        return None

    def _has_differentials(self) -> bool:
        """Whether each d outside an integral or a derivative stands before a symbol, as in du."""
        if not any(node.text in _D for node in self.site.nodes):
            return False
        nodes = [node for tree in self.site.statement.trees for node in self.resolved(tree).walk()]
        differentials = sum(
            first.text in _D and (second.is_symbol or second.kind == "call")
            for node in nodes
            if node.kind == "product"
            for first, second in pairwise(node.parts)
        )
        return 0 < differentials == sum(node.text in _D for node in nodes)

    def call(self, function: Node, content: Node, bound: Bindings) -> sp.Expr:
        """An indicator, a moment or a probability. Any other call goes to `SymbolBuilder`."""
        symbol, exponent = symbols.split(function, self.labels)
        name, below = letter(symbol), subscript(symbol)
        is_event = content.items[0].kind == "relation"
        if name in ("1", "I") and is_event:
            return self.condition(content, bound)
        if name in ("1", "I") and below.kind == "group" and below.parts[0].kind == "list":
            return self.condition(make("relation", content, below, text=r"\in"), bound)
        # V(t) and E_1(x) may be ordinary functions.
        is_plain_operator = name != "V" and below == EMPTY
        is_moment = name in symbols.MOMENTS and (is_plain_operator or _has_capital(content))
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
        """An expectation, a probability, a variance or a covariance, perhaps given an event."""
        separators = content.text.split() if content.kind == "list" else []
        bars = [index for index, separator in enumerate(separators, 1) if separator in "|;"]
        split = bars[0] if bars else len(content.items)
        build = self.condition if name in symbols.PROBABILITIES else self.term
        outcomes = [build(item, bound) for item in content.items[:split]]
        given = self._conditioning_event(content.items[split:], bound)
        if name in symbols.PROBABILITIES:
            outcomes = [apply("and", *outcomes)]
        if len(outcomes) != (2 if name in symbols.COVARIANCES else 1) or ";" in separators:
            raise Undecidable(f"the arguments of ${name}$ are not understood")
        *outcomes, given = map(self._with_observation_as_variate, (*outcomes, given))
        unconditional = self._expectation(sp.Tuple(*outcomes, given), bound)

        def expect(outcome: sp.Expr) -> sp.Expr:
            if given == 1:
                return unconditional(outcome)
            return unconditional(outcome * given) / unconditional(given)

        self.reading.has_definite_side = True
        if name in symbols.EXPECTATIONS | symbols.PROBABILITIES:
            return expect(outcomes[0])
        first, second = outcomes[0], outcomes[-1]
        covariance = expect(first * second) - expect(first) * expect(second)
        return sp.sqrt(covariance) if name in symbols.DEVIATIONS else covariance

    def _conditioning_event(self, items: Sequence[Node], bound: Bindings) -> sp.Expr:
        """The indicator of what stands after the bar. A small letter there is only a parameter."""
        event = sp.S.One
        for item in items:
            if item.kind == "relation" and item.text != "=":
                event *= self.condition(item, bound)
            elif _has_capital(item):
                raise Undecidable("conditioning on a random variable is not checked")
            else:
                self.reading.caveat(f"${latex(item)}$ as a parameter")
        return event

    def _with_observation_as_variate(self, outcome: sp.Expr) -> sp.Expr:
        """`outcome` with X in the place of a lone observation X_i, which has the same law."""
        data = [part for part in terms.applied(outcome) if part.name == terms.DATA]
        if len(data) != 1 or data[0].has(Bound) or not data[0].operands[0].name.isupper():
            return outcome
        name = data[0].operands[0].name
        self.reading.assume(f"each ${name}_i$ drawn like ${name}$", Caution.NEEDS_REPAIR)
        self.observed.add(data[0])
        if len(self.observed) > 1:
            raise Undecidable("the moments of a sample are not checked")
        return substituted(outcome, {data[0]: sp.Symbol(name)})

    def _random_variables(self, outcome: sp.Expr) -> list[sp.Symbol]:
        """Guess which symbols under an expectation are random: capitals, estimates and means."""
        if any(part.name == terms.DATA for part in terms.applied(outcome)):
            raise Undecidable("the moments of a sample are not checked")
        found = [symbol for symbol in terms.variables(outcome) if not isinstance(symbol, Seed)]
        found.sort(key=lambda symbol: symbol.name)
        capitals = [
            symbol
            for symbol in found
            if symbol.name.lstrip("\\")[:1].isupper() or r"\hat" in symbol.name
        ]
        capitals += [symbol for symbol in found if symbol.name.startswith(r"\bar")]
        sources = self.sources.all.values()
        variates = {"X", "Y", "Z", *(source.variate for source in sources)}
        points = {"x", *(latex(source.point) for source in sources)}
        likely = [symbol for symbol in capitals if symbol.name[0] in variates]
        chosen = likely or capitals or [symbol for symbol in found if symbol.name in points][:1]
        if not chosen:
            raise Undecidable("no random variable is seen under an expectation")
        if chosen != capitals:
            self.reading.caveat(f"${chosen[0].name}$ alone as random")
        return chosen

    def _expectation(self, outcome: sp.Expr, bound: Bindings) -> Expectation:
        """The operator E for the random variables of `outcome`, under the law that is picked."""
        variables = self._random_variables(outcome)
        has_events = any(part.name in terms.CONDITIONS for part in terms.applied(outcome))
        if len(variables) > 1:
            if has_events:
                raise Undecidable("events of several random variables are not checked")
            return partial(self._on_atoms, variables)
        (variable,) = variables
        # The event a < X < b is meant for a < b.
        events = [part for part in terms.applied(outcome) if part.name == "and"]
        lows, highs = terms.bounds(events, variable)
        self.reading.conditions += [
            apply("<", low, high) for low in lows for high in highs if low != high
        ]
        if self.is_building_law:
            raise Undecidable("a law is defined by an expectation")
        variate = variable.name if variable.name[0].isupper() or len(variable.name) > 1 else ""
        # None is the law on atoms. It is the cheapest, but has no density or cdf to speak of.
        options: list[LawOption | None] = [*self.law_options(variate, bound)]
        if not has_events:
            needs_functions = any(
                node.kind in ("integral", "big", "relation") or node.text in ("f", "F", "S", "M")
                for node in self.entry.nodes
            )
            if needs_functions:
                options.append(None)
            else:
                options.insert(1 if self.has_own_law(variate) else 0, None)
        option = self.reading.pick(
            "law", options or [partial(self.generic_law, "positive", variate)]
        )
        if option is None:
            return partial(self._on_atoms, variables)
        return partial(quantities.expectation, option(), variable)

    def _on_atoms(self, variables: list[sp.Symbol], outcome: sp.Expr) -> sp.Expr:
        """E[outcome] under a law on a few random points, which stands for any."""
        self.reading.assume(f"a law on {ATOMS} points that stands for any", Caution.NEEDS_REPAIR)
        self.reading.needs += [f"\\text{{the law of }} {variable.name}" for variable in variables]
        has_covariance = any(
            letter(node) in symbols.COVARIANCES for node in self.entry.nodes if node.is_symbol
        )
        is_said = cues.INDEPENDENT.search(self.document.prose(self.entry)) and not has_covariance
        if not (is_said and self.reading.chooses("independent")):
            return _mean_over_atoms(outcome, variables, "")
        self.reading.assume("independent random variables")
        for variable in variables:
            outcome = _mean_over_atoms(outcome, [variable], variable.name)
        return outcome

    def as_source(self, definition: Definition, bound: Bindings) -> list[Meaning]:
        entry, head, _ = definition
        source = self.sources.all.get(entry)
        if source is None or not head.parameters or self.support_index(source) is None:
            return []

        def meaning(operands: Sequence[sp.Expr]) -> sp.Expr:
            given = dict(zip(map(latex, head.parameters[1:]), operands[1:], strict=False))
            law = self.stated(source, {**bound, **given})
            self.record_definition(
                Definition(entry, head, self.document.distance(entry, self.entry))
            )
            if len(operands) > len(head.parameters):
                self.note_extra_arguments(head, operands)
            return self._function(law, source.role, operands[0])

        return [meaning]

    def _function(self, law: SymbolicLaw, role: str, point: sp.Expr) -> sp.Expr:
        """A law's function at `point`. Free variables are kept inside the support."""
        is_bound = any(type(symbol) is Internal for symbol in point.free_symbols)
        if is_bound or not terms.variables(point):
            return law.function(role, point)
        self.reading.conditions.append(law.inside(point))
        return law.within(role, point)

    def _role(self, symbol: Node, count: int) -> tuple[str, bool]:
        """The quantity of a law that `symbol` stands for, or "", and whether that is sure."""
        name, above = letter(symbol), symbols.superscript(symbol)
        is_head = not self.expansion_stack and any(
            head.symbol == symbol for head in self.entry.heads
        )
        if (
            is_head
            and self.entry in self.sources.roles
            and not symbols.is_derivative_or_inverse(symbol)
        ):
            role = self.sources.roles[self.entry]
            takes_arguments = role not in law_sources.NUMBERS
            is_sure = role in ROLES or role in quantities.GENERATING
            return role if takes_arguments == bool(count) else "", is_sure
        if not count:
            return self._role_of_number(symbol)
        if above:
            return "quantile" if (name, above) == ("F", "-1") else "", True
        role = law_sources.LETTERS.get(name, "")
        if name in law_sources.PLAIN_LETTERS - {"p"} or name == "M":
            return role, True
        # Any other letter has its customary role only if the section speaks of it.
        return role if role in cues.roles(self.document.prose(self.entry)) else "", False

    def _role_of_number(self, symbol: Node) -> tuple[str, bool]:
        """As `_role`, for a cumulant kappa_2, a moment mu_2 or a mass p_2."""
        name, below, above = letter(symbol), subscript(symbol), symbols.superscript(symbol)
        if below.kind != "number":
            return "", False
        is_order = below.text in ("1", "2", "3", "4")
        if name == "kappa" and is_order and not above:
            return "cumulant", True
        if name == "mu" and is_order and above in ("", "'"):
            return "moment" if above else "central moment", False
        return "density" if name == "p" and not above and self._has_indexed_mass() else "", False

    def _has_indexed_mass(self) -> bool:
        """Whether a law nearby is stated as p_k = ..."""
        return any(
            self.document.distance(entry, self.entry) <= Distance.NEAR
            for entry in self.sources.all
            if entry.heads and entry.heads[-1].indexed
        )

    def of_law(self, symbol: Node, count: int, bound: Bindings) -> list[Meaning]:
        role, is_sure = self._role(symbol, count)
        if not role or self.is_building_law or (count and role in law_sources.NUMBERS):
            return []
        variate = law_sources.variate_of(symbol)
        if count:
            options = self.law_options(variate, bound)
        else:
            # The subscript of mu_X is a random variable, and that of mu_2 an order.
            is_variate = role in law_sources.NUMBERS and variate[:1].isupper()
            options = self.stated_law_options(variate if is_variate else "", bound)
        return [partial(self._quantity, symbol, role, is_sure, options, bound)] if options else []

    def _quantity(
        self,
        symbol: Node,
        role: str,
        is_sure: bool,
        options: list[LawOption],
        bound: Bindings,
        operands: Sequence[sp.Expr],
    ) -> sp.Expr:
        """The quantity `role` of the law that the reading picks from `options`."""
        law = self.reading.pick("law", options)()
        is_sure = is_sure and set(operands[1:]) <= law.formula.free_symbols
        self.reading.assume(f"${latex(symbol)}$ for the {role}", Caution.when(not is_sure))
        if role in quantities.OF_SAMPLE:
            is_censored = symbols.names(self.entry.statement.trees[-1]) & _CENSORING
            is_plain = self.reading.laws and not is_censored
            caution = Caution.NEEDS_REPAIR if is_plain else Caution.NEVER_REFUTE
            self.reading.caveat("a complete sample", caution)
            return self._of_sample(law, role, operands, bound)
        if not operands and role not in law_sources.NUMBERS:
            operands = [sp.Integer(subscript(symbol).text)]
        if role in ROLES:
            return self._function(law, role, operands[0])
        if role == "quantile":
            self.reading.conditions.append(apply("<", operands[0], 1))
        return quantities.quantity(law, role, *operands[:1])

    def _of_sample(
        self, law: SymbolicLaw, role: str, operands: Sequence[sp.Expr], bound: Bindings
    ) -> sp.Expr:
        """The likelihood or the information of n observations, or of one if there is no n."""
        nodes = self.entry.nodes
        has_size = any(node.text == "n" or node.kind == "big" for node in nodes)
        size = sp.Symbol("n") if has_size else sp.S.One
        if role == "information":
            if len(operands) != 1 or not law.formula.has(operands[0]) or not operands[0].is_Symbol:
                raise Undecidable("the information is checked for one parameter alone")
            return size * quantities.information(law, operands[0])
        letters = [node for node in nodes if node.kind == "name" and node.text in "xXyYtTk"]
        if not letters:
            raise Undecidable("the data of a likelihood are not seen")
        index = Internal("observation")
        datum = apply(terms.DATA, Seed(letters[0].text), index)
        density = law.within("density", datum if has_size else self.term(letters[0], bound))
        if role == "likelihood":
            return bind("product", index, density, 1, size)
        return bind("sum", index, sp.log(density), 1, size)


def _mean_over_atoms(outcome: sp.Expr, variables: list[sp.Symbol], label: str) -> sp.Expr:
    """The mean of `outcome` over joint values of `variables`, with the weights named `label`."""
    weights = [Seed(f"weight {index} {label}") for index in range(ATOMS)]
    total = sp.S.Zero
    for index, weight in enumerate(weights):
        atom = {variable: Seed(f"atom {index} {variable.name}") for variable in variables}
        total += weight * substituted(outcome, atom)
    return total / sum(weights)


def _has_capital(tree: Node) -> bool:
    """Whether it holds a capital letter, which is taken for a random variable."""
    return any(name[:1].isupper() for name in symbols.names(tree))


def _may_take_power(call: Node) -> bool:
    """Whether a power after this call may belong to its argument."""
    name = letter(call.parts[0])
    if name in ("log", "ln"):
        return True
    return name in symbols.EXPECTATIONS and call.parts[1].kind in ("sum", "fraction")
