"""The source text of a composite model's module."""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp
from sympy.codegen.cfunctions import log1p

from symloss.codegen.assembly.inline_runtime import assemble, render
from symloss.codegen.assembly.wrappers import public_functions
from symloss.codegen.printing.functions import function_source
from symloss.derive.composite.splice import Composite, LogLaw, composite, lam, x0
from symloss.derive.composite.stable import StableFormulas
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import c, d, p, u, w0, x, y
from symloss.derive.tools.lock import exclusive
from symloss.numeric.modules import NEWEST_FORMAT
from symloss.numeric.runtime.composite import _Composite, _Kernels

TITLES = {"lnpai": "single-parameter Pareto (LNPaI)", "lngpd": "generalized Pareto (LNGPD)"}
NAMES = {x0: "x0", lam: "lam", w0: "shift", d: "deductible", u: "limit", c: "coinsurance"}
IN_CODE = {symbol: sp.Symbol(name, real=True) for symbol, name in NAMES.items()}
# Each piece of the law: what it is, and the name of its version with a gradient.
PIECES = {
    "log_pdf": ("log f(x)", "exact_terms"),
    "log_cdf": ("log P(W <= x)", "below_terms"),
    "log_sf": ("log P(W > x)", "above_terms"),
}


@exclusive
def generate_composite_source(name: str, *, standalone: bool = True) -> str:
    """The NumPy module of "lnpai" or "lngpd"."""
    model = composite(name)
    writer = _Writer(model)
    kernels = [*writer.splice(), *writer.law()]
    for payment in PAYMENTS:
        kernels += writer.payment(payment)
    formulas = {
        "tail_pdf": model.tail_pdf,
        "tail_scale": model.offset + x0,
        "z0": model.z0,
        "theta": model.theta_at(sp.Symbol("z0")),
        "odds": model.odds_at(sp.Symbol("z0")),
    }
    parameters = [str(symbol.xreplace(IN_CODE)) for symbol in model.parameters]
    values = {
        "name": name,
        "title": TITLES[name],
        "format_version": NEWEST_FORMAT,
        "parameters": parameters,
        "kernels": kernels,
        "by_payment": _Kernels._fields,
        "public": dict(public_functions([_Composite], parameters)),
        **{key: str(formula.xreplace(IN_CODE)) for key, formula in formulas.items()},
    }
    banner = render("composite_banner.txt", **values).strip()
    return assemble(banner, render("composite.py", **values), standalone=standalone)


class _Writer:
    """Writes the kernels. Each takes its own arguments, then the parameters and the shift."""

    def __init__(self, model: Composite) -> None:
        self.model = model
        self.shared = [*model.parameters, w0]

    def splice(self) -> Iterator[str]:
        formulas = StableFormulas(self.model)
        doc = "The scale of the tail at x0."
        yield self._function("_tail_scale", [], self.model.offset + x0, Steps(), doc)
        doc = "From the differentiability of the density at x0."
        yield self._function("_theta", [], formulas.theta, formulas.steps, doc)
        doc = "From the continuity of the density at x0."
        yield self._function("_weight", [], sp.exp(formulas.log_weight), formulas.steps, doc)

    def law(self) -> Iterator[str]:
        for piece, (meaning, with_gradient) in PIECES.items():
            formulas = StableFormulas(self.model)
            value = formulas.steps.let(piece, getattr(formulas, piece)())
            doc = f"{meaning}. Nothing is validated."
            yield self._function(f"loss_{piece}", [x], value, formulas.steps, doc)
            terms = [value, *formulas.gradient(value)]
            doc = f"{meaning}, then its derivative in each of PARAMETERS. Nothing is validated."
            yield self._function(with_gradient, [x], terms, formulas.steps, doc)
        formulas = StableFormulas(self.model)
        log_sf = sp.Symbol("log_sf", real=True)
        loss = formulas.loss_exceeded(log_sf)
        doc = "The loss x with log P(W > x) = log_sf."
        yield self._function("_loss_exceeded", [log_sf], loss, formulas.steps, doc)

    def payment(self, payment: str) -> Iterator[str]:
        law = LogLaw(*(partial(self._call, f"loss_{piece}") for piece in PIECES))
        seen = law.seen(payment)

        def kernel(name: str, inputs: list[sp.Symbol], value: sp.Basic, steps: Steps) -> str:
            doc = f"The kernel of `{name}` for {payment} data."
            return self._function(f"_{name}_{payment.replace('-', '_')}", inputs, value, steps, doc)

        yield kernel("log_likelihood", [x, d, u], law.likelihood(payment), Steps())
        yield kernel("score", [x, d, u], *self._score(payment))
        yield kernel("payment_pdf", [y, d, u, c], law.payment_pdf(payment), Steps())
        yield kernel("payment_cdf", [y, d, u, c], law.payment_cdf(payment), Steps())
        loss = self._call("_loss_exceeded", seen + log1p(-p))
        yield kernel(
            "payment_quantile", [p, d, u, c], c * (sp.Max(sp.Min(loss, u), d) - d), Steps()
        )
        formulas = StableFormulas(self.model)
        layer = formulas.layer(law.sf, formulas.steps.let("log_seen", seen))
        yield kernel("lev", [d, u, c], c * layer, formulas.steps)

    def _score(self, payment: str) -> tuple[sp.Tuple, Steps]:
        """The likelihood is linear in the logs of the law, so each derivative has its form."""
        steps = Steps()
        unpacked: dict[sp.Expr, list[sp.Symbol]] = {}

        def slope(index: int, piece: str, point: sp.Expr) -> sp.Expr:
            call = self._call(PIECES[piece][1], point)
            if call not in unpacked:
                stem = f"{piece}_{point}"
                names = [f"d{stem}_d{part.xreplace(IN_CODE)}" for part in self.model.parameters]
                unpacked[call] = steps.unpack([stem, *names], call)[1:]
            return unpacked[call][index]

        laws = [
            LogLaw(*(partial(slope, index, piece) for piece in PIECES))
            for index in range(len(self.model.parameters))
        ]
        return sp.Tuple(*(law.likelihood(payment) for law in laws)), steps

    def _call(self, name: str, point: sp.Expr) -> sp.Expr:
        return sp.Function(name, real=True)(point, *self.shared)

    def _function(
        self,
        name: str,
        inputs: list[sp.Symbol],
        result: sp.Basic | Sequence[sp.Basic],
        steps: Steps,
        doc: str,
    ) -> str:
        renamed = Steps()
        renamed.definitions = [(step, value.xreplace(IN_CODE)) for step, value in steps.definitions]
        arguments = [symbol.xreplace(IN_CODE) for symbol in [*inputs, *self.shared]]
        returned = sp.Tuple(*result) if isinstance(result, Sequence) else result
        return function_source(name, arguments, returned.xreplace(IN_CODE), steps=renamed, doc=doc)
