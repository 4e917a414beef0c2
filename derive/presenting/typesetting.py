"""Writes a formula in LaTeX, and breaks it into lines that fit a page.

Each part of a formula becomes a `Box`: its LaTeX with an estimate of its width. Widths are in em,
and err on the wide side. A formula that is wider than a line is split into chunks, at its terms and
then at its factors, and the lines are filled with these greedily.

SymPy's own printer is not used, since it knows no widths and orders terms alphabetically.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from symloss.derive.closed_forms.sizes import size
from symloss.derive.presenting.glossary import function_name, symbol_name
from symloss.derive.presenting.ordering import factors_of, terms_of
from symloss.derive.presenting.quantity import Quantity
from symloss.derive.tools.decimals import Sealed

# For the right side of an equation, on a page whose text is 16 cm wide, at 11 points.
LINE_WIDTH = 31.0
# The widths of a letter and of a sign between terms, and the scale of a subscript or superscript.
LETTER = 0.62
OPERATOR = 1.25
SCRIPT = 0.75
# Above this size (see closed_forms/sizes.py), e^x is written exp(x).
LONGEST_EXPONENT = 12
# Below this size, a fraction in a function's argument is written with a slash.
SHORT_FRACTION = 4
RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"}


class Box(NamedTuple):
    """A piece of LaTeX and its width."""

    text: str
    width: float
    # Whether it is taller than a line of text, as a fraction is, and so needs larger brackets.
    is_tall: bool = False
    # What starts the new line if a line is broken before this box, such as \times.
    continuation: str = ""


EMPTY = Box("", 0)
MINUS = Box("-", 0.8)


def word(tex: str) -> Box:
    """Return the box of a symbol or a number, whose width is counted from its letters."""
    letters = re.sub(r"\\(?:math[a-z]+|boldsymbol|bar|tilde|text|frac)|[{} ]", "", tex)
    # Any other command is one Greek letter.
    base, *scripts = re.split(r"[_^]", re.sub(r"\\[A-Za-z]+", "x", letters))
    count = len(base) + SCRIPT * max(map(len, scripts), default=0)
    if r"\log" in tex:
        count += 2
    capitals = sum(map(str.isupper, base))
    return Box(tex, LETTER * count + 0.1 * capitals)


def row(*boxes: Box, gap: str = " ") -> Box:
    """Set boxes side by side, with `gap` between them in the source text."""
    text = gap.join(box.text for box in boxes if box.text)
    return Box(text, sum(box.width for box in boxes), any(box.is_tall for box in boxes))


def bracketed(box: Box, brackets: Sequence[str] = ()) -> Box:
    """Put a box in brackets: by default round, then square, then curly, from the inside out."""
    opening, closing = brackets or _next_brackets(box.text)
    if box.is_tall:
        return Box(rf"\left{opening}{box.text}\right{closing}", box.width + 1.8, is_tall=True)
    return Box(f"{opening}{box.text}{closing}", box.width + 0.9)


def _next_brackets(text: str) -> Sequence[str]:
    without_calls = re.sub(r"[A-Za-z}]\([^()]*\)", "", text)
    if "[" in without_calls:
        return r"\{", r"\}"
    return "[]" if "(" in without_calls else "()"


class Typesetter:
    """Sets formulas. `names` give some symbols and quantities a LaTeX name other than their own.

    Where a method takes `inline`, true means that fractions are written with a slash.
    """

    def __init__(self, names: Mapping[sp.Basic, str] | None = None) -> None:
        self.names = names or {}
        # Fractions and line breaking try each part several times, at every depth.
        self._boxes: dict[tuple[sp.Basic, bool], Box] = {}

    def lines(self, formula: sp.Expr, conditions: Sequence[sp.Basic] = ()) -> list[str]:
        """Return the lines of a formula, followed by the conditions under which it holds."""
        chunks = self._chunks(formula)
        if conditions:
            chunks[-1] = chunks[-1]._replace(text=chunks[-1].text + ",")
            chunks.append(row(Box(r"\qquad", 2), self.box(sp.And(*conditions, evaluate=False))))
        lines = [chunks[0]]
        for chunk in chunks[1:]:
            if lines[-1].width + chunk.width <= LINE_WIDTH:
                lines[-1] = row(lines[-1], chunk)
            else:
                lines.append(row(Box(chunk.continuation, OPERATOR), chunk))
        return [line.text for line in lines]

    def box(self, formula: sp.Basic, inline: bool = False) -> Box:
        """Set the whole formula in one line."""
        if (formula, inline) not in self._boxes:
            self._boxes[formula, inline] = self._new_box(formula, inline)
        return self._boxes[formula, inline]

    def _new_box(self, formula: sp.Basic, inline: bool) -> Box:
        if formula in self.names:
            return word(self.names[formula])
        if isinstance(formula, Quantity):
            return word(formula.tex)._replace(is_tall=formula.tex.startswith(r"\frac"))
        if formula.is_Symbol:
            return word(symbol_name(formula.name))
        if formula.is_Add:
            terms = [[self.box(term, inline)] for term in _terms_without_signs(formula)]
            return row(*_with_signs(terms, formula))
        if formula.is_Mul or _is_a_divisor(formula) or (formula.is_Rational and formula.q > 1):
            return self._product(formula, inline)
        if isinstance(formula, Sealed):
            return self._decimal(formula.args[0])
        if formula.is_Atom:
            return word(r"\gamma_{\mathrm{E}}" if formula == sp.EulerGamma else sp.latex(formula))
        if isinstance(formula, sp.Pow | sp.exp):
            return self._power(formula.base, formula.exp, inline)
        if isinstance(formula, sp.Rel):
            return self._relation(formula)
        if isinstance(formula, sp.And):
            return self._listed(sp.ordered(formula.args), [r",\ "] * len(formula.args), inline)
        if isinstance(formula, sp.Piecewise):
            return self._cases(formula)
        if isinstance(formula, sp.Integral):
            return row(*self._integral(formula, [self._factor(formula.function, False)]))
        if isinstance(formula, sp.Derivative):
            variable = self.box(formula.variables[0]).text
            operator = Box(rf"\frac{{\partial}}{{\partial {variable}}}", 2, is_tall=True)
            return row(operator, self.box(formula.expr))
        return self._call(formula, inline)

    def _decimal(self, number: sp.Rational) -> Box:
        """Set a number as a decimal if that is exact, and otherwise as a fraction."""
        decimal = np.format_float_positional(float(number), trim="-")
        if sp.Rational(decimal) == number:
            return word(decimal)
        return bracketed(self.box(number, inline=True))

    def _relation(self, relation: sp.Rel) -> Box:
        if str(relation.rhs) in ("x", "w", "z"):  # The variable goes on the left.
            relation = relation.reversed
        sign = Box(RELATIONS[relation.rel_op], OPERATOR + 0.2)
        return row(self.box(relation.lhs, inline=True), sign, self.box(relation.rhs, inline=True))

    def _factor(self, factor: sp.Expr, inline: bool) -> Box:
        """Set one factor of a product, in brackets if it is a sum or is negative."""
        box = self.box(factor, inline)
        return bracketed(box) if factor.is_Add or factor.could_extract_minus_sign() else box

    def _factors(self, factors: Sequence[sp.Expr], inline: bool) -> Box:
        """Set factors side by side, with a dot before a digit and a space around a word."""
        if not factors:
            return word("1")
        boxes = [self._factor(factor, inline) for factor in factors]
        spaced = [boxes[0]]
        for right in boxes[1:]:
            left = spaced[-1]
            if right.text[0].isdigit():
                spaced.append(row(Box(r"\cdot", 0.8), right))
            elif left.text.endswith(")") or _is_a_word(left) or _is_a_word(right):
                spaced.append(row(Box(r"\,", 0.2), right))
            else:
                spaced.append(right)
        return row(*spaced)

    def _product(self, product: sp.Expr, inline: bool) -> Box:
        if product.could_extract_minus_sign():
            return row(MINUS, self._factor(_without_sign(product), inline), gap="")
        numerator, denominator = _numerator_and_denominator(product)
        if not denominator:
            return self._factors(numerator, inline)
        if inline:
            divisor = self._factors(denominator, inline)
            if len(denominator) > 1:
                divisor = bracketed(divisor)
            return row(self._factors(numerator, inline), Box("/", 0.5), divisor, gap="")
        # A tall factor, such as an integral, follows the fraction rather than standing in it.
        tall = [factor for factor in numerator if self._factor(factor, False).is_tall]
        fraction = self._fraction(
            [factor for factor in numerator if factor not in tall], denominator
        )
        return row(fraction, self._factors(tall, False)) if tall else fraction

    def _fraction(self, numerator: Sequence[sp.Expr], denominator: Sequence[sp.Expr]) -> Box:
        def part(factors: Sequence[sp.Expr], inline: bool) -> Box:
            if len(factors) == 1:  # A lone sum needs no brackets.
                return self.box(factors[0], inline)
            return self._factors(factors, inline)

        top, bottom = part(numerator, inline=False), part(denominator, inline=True)
        width = max(top.width, bottom.width) + 0.3
        return Box(rf"\frac{{{top.text}}}{{{bottom.text}}}", width, is_tall=True)

    def _power(self, base: sp.Expr, exponent: sp.Expr, inline: bool) -> Box:
        if base == sp.E and size(exponent) > LONGEST_EXPONENT:
            return row(Box(r"\exp", 1.8), bracketed(self.box(exponent, inline), "()"), gap="")
        if exponent == sp.S.Half:
            inner = self.box(base, inline)
            return Box(rf"\sqrt{{{inner.text}}}", inner.width + 1.1, inner.is_tall)
        if isinstance(base, sp.log) and exponent.is_Integer:
            return self._call(base, inline, power=f"^{{{exponent}}}")
        box = self.box(base, inline)
        return self._raised(bracketed(box) if _base_needs_brackets(base, box) else box, exponent)

    def _raised(self, box: Box, exponent: sp.Expr) -> Box:
        above = self.box(exponent, inline=True)
        text = f"{box.text}^{{{above.text}}}"
        return Box(text, box.width + SCRIPT * above.width, box.is_tall, box.continuation)

    def _listed(self, items: Iterable[sp.Basic], separators: Sequence[str], inline: bool) -> Box:
        *leading, last = (self.box(item, inline) for item in items)
        separated = [
            row(box, Box(separator, 0.6), gap="")
            for box, separator in zip(leading, separators, strict=False)
        ]
        return row(*separated, last)

    def _call(self, call: sp.Basic, inline: bool, power: str = "") -> Box:
        """Set a function with its arguments. `power` follows its name, as in log^2(x)."""
        if isinstance(call, sp.Abs):
            inner = self.box(call.args[0], inline)
            return Box(rf"\left|{inner.text}\right|", inner.width + 0.8, inner.is_tall)
        name, subscript, arguments, separators = function_name(call)
        if subscript is not None:
            below = r"\bar{b}" if str(subscript) == "1 - b" else self.box(subscript, True).text
            name = f"{name}_{{{below}}}"
        if not arguments:
            return word(name)
        inline = inline or all(map(_has_only_short_fractions, arguments))
        inner = self._listed(arguments, separators, inline)
        return row(word(name + power), bracketed(inner, "()"), gap="")

    def _cases(self, choice: sp.Piecewise) -> Box:
        otherwise = Box(r"\text{otherwise}", 4.5)
        values = [self.box(value) for value, _ in choice.args]
        conditions = [otherwise if case == sp.true else self.box(case) for _, case in choice.args]
        rows = (
            rf"\displaystyle {value.text}, & {condition.text}"
            for value, condition in zip(values, conditions, strict=True)
        )
        width = sum(max(box.width for box in column) for column in (values, conditions)) + 2.8
        text = "\\begin{cases}\n" + " \\\\[2ex]\n".join(rows) + "\n\\end{cases}"
        return Box(text, width, is_tall=True)

    def _integral(self, integral: sp.Integral, integrand: list[Box]) -> list[Box]:
        """Put an integral sign and a differential around the chunks of the integrand."""
        for variable, *ends in integral.limits:
            lower, upper = (self.box(end, inline=True) for end in ends)
            width = 1.2 + SCRIPT * max(lower.width, upper.width)
            sign = Box(rf"\int_{{{lower.text}}}^{{{upper.text}}}", width, is_tall=True)
            differential = Box(rf"\,\mathrm{{d}}{self.box(variable).text}", 1.6)
            integrand = _enclosed(sign, integrand, differential)
        return integrand

    def _chunks(self, formula: sp.Expr) -> list[Box]:
        """Split a formula into boxes between which a line may end. What fits a line stays whole."""
        whole = self.box(formula)
        if whole.width <= LINE_WIDTH - OPERATOR:
            return [whole]
        if formula.is_Add:
            return self._chunks_of_sum(formula)
        if formula.is_Mul or _is_a_divisor(formula):
            return self._chunks_of_product(formula)
        if isinstance(formula, sp.Integral):
            return self._integral(formula, self._chunks_of_factor(formula.function))
        if isinstance(formula, sp.Pow):
            return self._chunks_of_power(formula.base, formula.exp)
        if isinstance(formula, sp.exp | sp.log):
            name = word(rf"\{type(formula).__name__}")
            return _enclosed(name, _in_big_brackets(self._chunks(formula.args[0])), EMPTY)
        return [whole]

    def _chunks_of_sum(self, total: sp.Expr) -> list[Box]:
        return _with_signs([self._chunks(term) for term in _terms_without_signs(total)], total)

    def _chunks_of_power(self, base: sp.Expr, exponent: sp.Expr) -> list[Box]:
        *chunks, last = _in_big_brackets(self._chunks(base))
        return [*chunks, self._raised(last, exponent)]

    def _chunks_of_factor(self, factor: sp.Expr) -> list[Box]:
        whole = self._factor(factor, False)
        if whole.width <= LINE_WIDTH / 2:
            return [whole]
        if factor.is_Add:
            return _in_big_brackets(self._chunks_of_sum(factor))
        return self._chunks(factor)

    def _chunks_of_product(self, product: sp.Expr) -> list[Box]:
        """Split a product into a short fraction in front, and its long factors after that."""
        sign = EMPTY
        if product.could_extract_minus_sign():
            sign, product = MINUS, sp.Mul(*_negated_factors(product), evaluate=False)
        long, denominator = _numerator_and_denominator(product)
        short: list[sp.Expr] = []
        while long and self._factors([*short, long[0]], False).width < LINE_WIDTH / 3:
            short.append(long.pop(0))
        factors = [self._chunks_of_factor(factor) for factor in long]
        if denominator and self._fraction(short, denominator).width > LINE_WIDTH - OPERATOR:
            factors.append(self._chunks_of_power(sp.Mul(*denominator, evaluate=False), -sp.S.One))
            denominator = []
        if denominator:
            factors.insert(0, [self._fraction(short, denominator)])
        elif short:
            factors.insert(0, [self._factors(short, False)])
        chunks = list(factors[0])
        for first, *rest in factors[1:]:
            chunks += [first._replace(continuation=r"\times"), *rest]
        return _enclosed(sign, chunks, EMPTY)


def _with_signs(terms: list[list[Box]], total: sp.Expr) -> list[Box]:
    """Put a sign before the chunks of each term of `total`. A leading plus is left out."""
    boxes: list[Box] = []
    for (first, *rest), term in zip(terms, terms_of(total), strict=True):
        if term.could_extract_minus_sign():
            sign = Box("-", OPERATOR)
        else:
            sign = Box("+", OPERATOR) if boxes else EMPTY
        boxes += [row(sign, first, gap=" " if boxes else ""), *rest]
    return boxes


def _in_big_brackets(chunks: list[Box]) -> list[Box]:
    r"""Bracket chunks that may span lines, which \left and \right cannot do."""
    return _enclosed(Box(r"\biggl[", 0.7), chunks, Box(r"\biggr]", 0.7))


def _enclosed(before: Box, chunks: list[Box], after: Box) -> list[Box]:
    """Attach `before` to the first chunk, and `after` to the last."""
    chunks = [row(before, chunks[0]), *chunks[1:]]
    last = row(chunks[-1], after)._replace(continuation=chunks[-1].continuation)
    return [*chunks[:-1], last]


def _base_needs_brackets(base: sp.Expr, box: Box) -> bool:
    """Return whether an exponent after this box could be taken to belong to only a part of it."""
    is_compound = base.is_Add or base.is_Mul or re.search(r"\^|[(/]|\\frac|\\sqrt", box.text)
    is_plain_call = (
        base.is_Function
        and not isinstance(base, Quantity | sp.exp)
        and not box.is_tall
        and box.text.endswith(")")
    )
    return bool(base.is_negative or (is_compound and not is_plain_call))


def _terms_without_signs(total: sp.Expr) -> list[sp.Expr]:
    return [
        _without_sign(term) if term.could_extract_minus_sign() else term for term in terms_of(total)
    ]


def _without_sign(negative: sp.Expr) -> sp.Expr:
    factors = (factor for factor in _negated_factors(negative) if factor != 1)
    return sp.Mul(*factors, evaluate=False)


def _negated_factors(term: sp.Expr) -> list[sp.Expr]:
    """Return the factors of -term. Multiplying by -1 would multiply a sum out."""
    number, factors = term.as_coeff_mul()
    return [-term] if term.is_Number else [-number, *factors]


def _is_a_divisor(factor: sp.Basic) -> bool:
    return factor.is_Pow and factor.exp.is_Rational and factor.exp < 0


def _has_only_short_fractions(argument: sp.Expr) -> bool:
    return all(
        size(product) < SHORT_FRACTION
        for product in argument.atoms(sp.Mul, sp.Pow)
        if any(map(_is_a_divisor, sp.Mul.make_args(product)))
    )


def _is_a_word(box: Box) -> bool:
    return box.text.startswith(r"\mathrm")


def _under_one_root(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Merge square roots. SymPy writes 1 / sqrt(2 pi w) as sqrt(2) / (2 sqrt(pi) sqrt(w))."""
    roots = [x for x in factors if x.is_Pow and x.exp.is_Rational and x.exp.q == 2]
    number = next((factor for factor in factors if factor.is_Rational), sp.S.One)
    # An integer that SymPy took out of a root in the denominator, as the 2 above.
    taken_out = next((x.base for x in roots if x.base.is_Integer and number.q % x.base == 0), 1)
    if len(roots) < 2 and taken_out == 1:
        return factors
    radicand = sp.Mul(*(root.base**root.exp.p for root in roots)) / taken_out**2
    if sp.fraction(radicand)[0] == 1:
        merged = sp.Pow(1 / radicand, -sp.S.Half, evaluate=False)
    else:
        merged = sp.Pow(radicand, sp.S.Half, evaluate=False)
    others = [factor for factor in factors if factor not in (*roots, number)]
    return [number * taken_out, merged, *others]


def _numerator_and_denominator(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """Return the factors above and below the fraction bar, each in reading order."""
    numerator, denominator = [], []
    for factor in _under_one_root(factors_of(product)):
        if factor.is_Rational:
            if factor.p != 1:
                numerator.append(sp.S(factor.p))
            if factor.q != 1:
                denominator.append(sp.S(factor.q))
        elif _is_a_divisor(factor):
            denominator.append(sp.Pow(factor.base, -factor.exp, evaluate=factor.exp == -1))
        else:
            numerator.append(factor)
    return numerator, denominator
