"""The contents of a composite model's appendix: its density, its splice and its likelihood.

A composite model has no robust estimators, and so none of the other appendices' later sections.
"""

from typing import Any

import sympy as sp

from symloss.codegen.appendix.sheet import Sheet, verbatim
from symloss.derive import symbols as sym
from symloss.derive.composite.splice import LogDistribution, alpha, composite, lam, x0
from symloss.derive.presenting.equations import Equation
from symloss.derive.presenting.labels import MARKS, with_superscript
from symloss.derive.reading.options import PAYMENTS

# How the audit draws the points at which it tries the formulas. x falls on both sides of x0.
VARIABLES = {
    "sigma": "uniform(0.4, 1.6)",
    "alpha": "uniform(0.6, 2.5)",
    "x0": "w0 + exp(uniform(1, 6))",
    "lam": "x0 * uniform(-0.5, 2)",
    "d": "w0 + (x0 - w0) * uniform(0.05, 0.5)",
    "u": "x0 * uniform(2, 6)",
    "x": "w0 + (x0 - w0) * exp(uniform(-3.5, 2.5))",
}


def composite_parts(name: str, sheet: Sheet) -> dict[str, Any]:
    """The values for `composite_appendix.tex.jinja`. Their symbols are entered in the sheet."""
    model, pdf, cdf = composite(name), sp.Function("f"), sp.Function("F")

    def part(which: str, *more: str) -> str:
        """The notation's call for one of the model's formulas."""
        return f"composite({', '.join([repr(name), repr(which), *more])})"

    sheet.tables["variables"] |= VARIABLES | {"theta": part("theta"), "weight": part("weight")}
    for symbol in sym.sigma, sym.theta, sym.w0, sym.d, sym.u, sym.x, alpha:
        sheet.bind(symbol)
    for symbol, means in (x0, "x0"), (lam, "lam"), (sym.w, "weight"):
        sheet.bind(symbol, means=means)
    for function, which in (pdf, "pdf"), (cdf, "cdf"):
        sheet.bind(function(sym.x), means=part(which, "x"))
    sheet.bind(z0 := sp.Symbol("z_0"), means="(log(x0 - w0) - theta) / sigma")
    law = LogDistribution(
        lambda x: sp.log(pdf(x)), lambda x: sp.log(cdf(x)), lambda x: sp.log(1 - cdf(x))
    )
    likelihoods = []
    for payment in PAYMENTS:
        tex = with_superscript(r"\ell", [MARKS[payment]])
        sheet.tables["symbols"][tex] = part("log_likelihood", "x", f"payment={payment!r}")
        body = sp.piecewise_fold(law.likelihood(payment))
        likelihoods.append(Equation(verbatim(tex), body))
    return {
        "name": name,
        "parameters": [sheet.tex(symbol) for symbol in model.parameters],
        # The first case, a loss below the shift, is left to the text.
        "law": [
            Equation(function(sym.x), sp.Piecewise(*formula.args[1:]))
            for function, formula in ((pdf, model.pdf), (cdf, model.cdf))
        ],
        "solved": [
            Equation(z0, model.z0),
            Equation(sym.theta, model.theta_at(z0)),
            Equation(sym.w / (1 - sym.w), model.odds_at(z0)),
        ],
        "likelihoods": likelihoods,
    }
