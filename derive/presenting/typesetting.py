"""A formula in LaTeX, in lines that fit a page.

Widths are in em, and are estimates that err on the wide side.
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
LETTER, OPERATOR, SCRIPT = 0.62, 1.25, 0.75
LONGEST_EXPONENT = 12
RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"}


class Box(NamedTuple):
    """`joint` starts the line if one is broken before it."""

    text: str
    width: float
    is_tall: bool = False
    joint: str = ""


def word(tex: str) -> Box:
    """A symbol or a number."""
    letters = re.sub(r"\\(?:math[a-z]+|boldsymbol|bar|tilde|text|frac)|[{} ]", "", tex)
    base, *scripts = re.split(r"[_^]", re.sub(r"\\[A-Za-z]+", "x", letters))
    width = len(base) + SCRIPT * max(map(len, scripts), default=0)
    return Box(tex, LETTER * (width + 2 * (r"\log" in tex)) + 0.1 * sum(map(str.isupper, base)))


def row(*boxes: Box, gap: str = " ") -> Box:
    text = gap.join(one.text for one in boxes if one.text)
    return Box(text, sum(one.width for one in boxes), any(one.is_tall for one in boxes))


def bracketed(box: Box, brackets: Sequence[str] = ()) -> Box:
    """By default in brackets of another kind than those inside."""
    inner = re.sub(r"[A-Za-z}]\([^()]*\)", "", box.text)
    opened, closed = brackets or (
        (r"\{", r"\}") if "[" in inner else "[]" if "(" in inner else "()"
    )
    if box.is_tall:
        return Box(rf"\left{opened}{box.text}\right{closed}", box.width + 1.8, True)
    return Box(f"{opened}{box.text}{closed}", box.width + 0.9)


class Typesetter:
    """`names` give some symbols and quantities a LaTeX name other than their own."""

    def __init__(self, names: Mapping[sp.Basic, str] | None = None) -> None:
        self.names = names or {}

    def lines(self, formula: sp.Expr, conditions: Sequence[sp.Basic] = ()) -> list[str]:
        chunks = self._chunks(formula)
        if conditions:
            chunks[-1] = chunks[-1]._replace(text=chunks[-1].text + ",")
            chunks.append(row(Box(r"\qquad", 2), self.box(sp.And(*conditions, evaluate=False))))
        lines = [chunks[0]]
        for chunk in chunks[1:]:
            if lines[-1].width + chunk.width <= LINE_WIDTH:
                lines[-1] = row(lines[-1], chunk)
            else:
                lines.append(row(Box(chunk.joint, OPERATOR), chunk))
        return [line.text for line in lines]

    def box(self, formula: sp.Basic, small: bool = False) -> Box:
        """All of it in one line. What is `small` has slashes for its fractions."""
        if formula in self.names:
            return word(self.names[formula])
        if isinstance(formula, Quantity):
            return word(formula.tex)._replace(is_tall=formula.tex.startswith(r"\frac"))
        if formula.is_Symbol:
            return word(symbol_name(formula.name))
        if formula.is_Add:
            return row(
                *self._signed([[self.box(one, small)] for one in _unsigned(formula)], formula)
            )
        if formula.is_Mul or _is_a_divisor(formula) or (formula.is_Rational and formula.q > 1):
            return self._product(formula, small)
        if isinstance(formula, Sealed):
            decimal = np.format_float_positional(float(formula.args[0]), trim="-")
            is_exact = sp.Rational(decimal) == formula.args[0]
            return word(decimal) if is_exact else bracketed(self.box(formula.args[0], True))
        if formula.is_Atom:
            special = {sp.EulerGamma: r"\gamma_{\mathrm{E}}"}
            return word(special.get(formula) or sp.latex(formula))
        if isinstance(formula, sp.Pow | sp.exp):
            return self._power(formula.base, formula.exp, small)
        if isinstance(formula, sp.Rel):
            formula = formula.reversed if str(formula.rhs) in ("x", "w", "z") else formula
            relation = Box(RELATIONS[formula.rel_op], OPERATOR + 0.2)
            return row(self.box(formula.lhs, True), relation, self.box(formula.rhs, True))
        if isinstance(formula, sp.And):
            return self._listed(sp.ordered(formula.args), [r",\ "] * len(formula.args), small)
        if isinstance(formula, sp.Piecewise):
            return self._cases(formula)
        if isinstance(formula, sp.Integral):
            return row(*self._integral(formula, [self._factor(formula.function, False)]))
        if isinstance(formula, sp.Derivative):
            by = self.box(formula.variables[0]).text
            return row(Box(rf"\frac{{\partial}}{{\partial {by}}}", 2, True), self.box(formula.expr))
        return self._call(formula, small)

    def _signed(self, terms: list[list[Box]], total: sp.Expr) -> list[Box]:
        boxes = []
        for index, ((first, *rest), term) in enumerate(zip(terms, terms_of(total), strict=True)):
            sign = "-" if term.could_extract_minus_sign() else "+" * (index > 0)
            boxes += [row(Box(sign, OPERATOR * bool(sign)), first, gap=" " * (index > 0)), *rest]
        return boxes

    def _factor(self, factor: sp.Expr, small: bool) -> Box:
        box = self.box(factor, small)
        return bracketed(box) if factor.is_Add or factor.could_extract_minus_sign() else box

    def _factors(self, factors: Sequence[sp.Expr], small: bool) -> Box:
        boxes = [self._factor(one, small) for one in factors]
        for index, (left, right) in enumerate(zip(boxes, boxes[1:], strict=False), 1):  # noqa: RUF007
            if right.text[0].isdigit():
                boxes[index] = row(Box(r"\cdot", 0.8), right)
            elif left.text.endswith(")") or any(_is_a_word(one.text) for one in (left, right)):
                boxes[index] = row(Box(r"\,", 0.2), right)
        return row(*boxes) if boxes else word("1")

    def _product(self, product: sp.Expr, small: bool) -> Box:
        if product.could_extract_minus_sign():
            rest = sp.Mul(*(one for one in _negated(product) if one != 1), evaluate=False)
            return row(Box("-", 0.8), self._factor(rest, small), gap="")
        above, below = _fraction(product)
        if not below:
            return self._factors(above, small)
        if small:
            divisor = self._factors(below, small)
            divisor = bracketed(divisor) if len(below) > 1 else divisor
            return row(self._factors(above, small), Box("/", 0.5), divisor, gap="")
        after = [one for one in above if self._factor(one, False).is_tall]
        fraction = self._over([one for one in above if one not in after], below)
        return row(fraction, self._factors(after, False)) if after else fraction

    def _over(self, above: Sequence[sp.Expr], below: Sequence[sp.Expr]) -> Box:
        def part(factors: Sequence[sp.Expr], small: bool) -> Box:
            return (
                self.box(factors[0], small) if len(factors) == 1 else self._factors(factors, small)
            )

        top, bottom = part(above, False), part(below, True)
        return Box(
            rf"\frac{{{top.text}}}{{{bottom.text}}}", max(top.width, bottom.width) + 0.3, True
        )

    def _power(self, base: sp.Expr, exponent: sp.Expr, small: bool) -> Box:
        if base == sp.E and size(exponent) > LONGEST_EXPONENT:
            return row(Box(r"\exp", 1.8), bracketed(self.box(exponent, small), "()"), gap="")
        if exponent == sp.S.Half:
            inner = self.box(base, small)
            return Box(rf"\sqrt{{{inner.text}}}", inner.width + 1.1, inner.is_tall)
        if isinstance(base, sp.log) and exponent.is_Integer:
            return self._call(base, small, f"^{{{exponent}}}")
        box = self.box(base, small)
        is_plain = not re.search(r"\^|[(/]|\\frac|\\sqrt", box.text) and not (
            base.is_Add or base.is_Mul
        )
        is_plain |= (
            base.is_Function
            and not (box.is_tall or isinstance(base, Quantity | sp.exp))
            and box.text.endswith(")")
        )
        return self._raised(box if is_plain and not base.is_negative else bracketed(box), exponent)

    def _raised(self, box: Box, exponent: sp.Expr) -> Box:
        above = self.box(exponent, True)
        return Box(f"{box.text}^{{{above.text}}}", box.width + SCRIPT * above.width, box.is_tall)

    def _listed(self, items: Iterable[sp.Basic], commas: Sequence[str], small: bool) -> Box:
        boxes = [self.box(one, small) for one in items]
        spaced = [
            row(box, Box(comma, 0.6), gap="")
            for box, comma in zip(boxes[:-1], commas, strict=False)
        ]
        return row(*spaced, boxes[-1])

    def _call(self, call: sp.Basic, small: bool, power: str = "") -> Box:
        if isinstance(call, sp.Abs):
            inner = self.box(call.args[0], small)
            return Box(rf"\left|{inner.text}\right|", inner.width + 0.8, inner.is_tall)
        name, index, arguments, commas = function_name(call)
        if index is not None:
            below = r"\bar{b}" if str(index) == "1 - b" else self.box(index, True).text
            name = f"{name}_{{{below}}}"
        if not arguments:
            return word(name)
        inner = self._listed(arguments, commas, small or all(map(_is_short, arguments)))
        return row(word(name + power), bracketed(inner, "()"), gap="")

    def _cases(self, choice: sp.Piecewise) -> Box:
        otherwise = Box(r"\text{otherwise}", 4.5)
        values = [self.box(value) for value, _ in choice.args]
        conditions = [otherwise if case == sp.true else self.box(case) for _, case in choice.args]
        rows = (
            rf"\displaystyle {x.text}, & {y.text}" for x, y in zip(values, conditions, strict=True)
        )
        width = sum(max(one.width for one in column) for column in (values, conditions)) + 2.8
        return Box("\\begin{cases}\n" + " \\\\[2ex]\n".join(rows) + "\n\\end{cases}", width, True)

    def _integral(self, integral: sp.Integral, inside: list[Box]) -> list[Box]:
        for variable, *ends in integral.limits:
            lower, upper = (self.box(end, True) for end in ends)
            width = 1.2 + SCRIPT * max(lower.width, upper.width)
            sign = Box(rf"\int_{{{lower.text}}}^{{{upper.text}}}", width, True)
            step = Box(rf"\,\mathrm{{d}}{self.box(variable).text}", 1.6)
            inside = _wrapped(sign, inside, step)
        return inside

    def _chunks(self, formula: sp.Expr) -> list[Box]:
        """The formula in parts between which a line may end. Only what is too wide is opened."""
        whole = self.box(formula)
        if whole.width <= LINE_WIDTH - OPERATOR:
            return [whole]
        if formula.is_Add:
            return self._terms(formula)
        if formula.is_Mul or _is_a_divisor(formula):
            return self._broken_product(formula)
        if isinstance(formula, sp.Integral):
            return self._integral(formula, self._broken_factor(formula.function))
        if isinstance(formula, sp.Pow):
            *chunks, last = _in_brackets(self._chunks(formula.base))
            return [*chunks, self._raised(last, formula.exp)._replace(joint=last.joint)]
        if isinstance(formula, sp.exp | sp.log):
            name = word(rf"\{type(formula).__name__}")
            return _wrapped(name, _in_brackets(self._chunks(formula.args[0])), Box("", 0))
        return [whole]

    def _broken_factor(self, factor: sp.Expr) -> list[Box]:
        if (whole := self._factor(factor, False)).width <= LINE_WIDTH / 2:
            return [whole]
        return _in_brackets(self._terms(factor)) if factor.is_Add else self._chunks(factor)

    def _terms(self, total: sp.Expr) -> list[Box]:
        return self._signed([self._chunks(one) for one in _unsigned(total)], total)

    def _broken_product(self, product: sp.Expr) -> list[Box]:
        sign = Box("-", 0.8) if product.could_extract_minus_sign() else Box("", 0)
        above, below = _fraction(
            sp.Mul(*_negated(product), evaluate=False) if sign.text else product
        )
        front: list[sp.Expr] = []
        while above and self._factors([*front, above[0]], False).width < LINE_WIDTH / 3:
            front.append(above.pop(0))
        factors = [self._broken_factor(one) for one in above]
        if below and self._over(front, below).width > LINE_WIDTH - OPERATOR:
            *chunks, last = _in_brackets(self._chunks(sp.Mul(*below, evaluate=False)))
            factors.append([*chunks, self._raised(last, -sp.S.One)._replace(joint=last.joint)])
            below = []
        if front or below:
            factors.insert(0, [self._over(front, below) if below else self._factors(front, False)])
        first, *others = factors
        later = [box for head, *rest in others for box in (head._replace(joint=r"\times"), *rest)]
        return _wrapped(sign, [*first, *later], Box("", 0))


def _in_brackets(chunks: list[Box]) -> list[Box]:
    return _wrapped(Box(r"\biggl[", 0.7), chunks, Box(r"\biggr]", 0.7))


def _wrapped(before: Box, chunks: list[Box], after: Box) -> list[Box]:
    chunks = [row(before, chunks[0]), *chunks[1:]]
    return [*chunks[:-1], row(chunks[-1], after)._replace(joint=chunks[-1].joint)]


def _unsigned(total: sp.Expr) -> list[sp.Expr]:
    return [
        sp.Mul(*(one for one in _negated(term) if one != 1), evaluate=False)
        if term.could_extract_minus_sign()
        else term
        for term in terms_of(total)
    ]


def _negated(term: sp.Expr) -> list[sp.Expr]:
    """The factors of -term. Multiplying by -1 would multiply a sum out."""
    number, factors = term.as_coeff_mul()
    return [-term] if term.is_Number else [-number, *factors]


def _is_a_divisor(factor: sp.Basic) -> bool:
    return factor.is_Pow and factor.exp.is_Rational and factor.exp < 0


def _is_short(argument: sp.Expr) -> bool:
    """Whether its fractions read well with slashes."""
    products = (
        one
        for one in argument.atoms(sp.Mul, sp.Pow)
        if any(map(_is_a_divisor, sp.Mul.make_args(one)))
    )
    return all(size(one) < 4 for one in products)


def _is_a_word(text: str) -> bool:
    return text.startswith(r"\mathrm")


def _under_one_root(factors: list[sp.Expr]) -> list[sp.Expr]:
    """SymPy writes 1 / sqrt(2 pi w) as sqrt(2) / (2 sqrt(pi) sqrt(w))."""
    roots = [one for one in factors if one.is_Pow and one.exp.is_Rational and one.exp.q == 2]
    number = next((one for one in factors if one.is_Rational), sp.S.One)
    whole = next((one.base for one in roots if one.base.is_Integer and number.q % one.base == 0), 1)
    if len(roots) < 2 and whole == 1:
        return factors
    square = sp.Mul(*(one.base**one.exp.p for one in roots)) / whole**2
    turned = sp.fraction(square)[0] == 1
    root = sp.Pow(1 / square if turned else square, sp.Rational(1 - 2 * turned, 2), evaluate=False)
    return [number * whole, root, *(one for one in factors if one not in (*roots, number))]


def _fraction(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    above, below = [], []
    for factor in _under_one_root(factors_of(product)):
        if factor.is_Rational:
            above += [sp.S(factor.p)] * (factor.p != 1)
            below += [sp.S(factor.q)] * (factor.q != 1)
        elif _is_a_divisor(factor):
            below.append(sp.Pow(factor.base, -factor.exp, evaluate=factor.exp == -1))
        else:
            above.append(factor)
    return above, below
