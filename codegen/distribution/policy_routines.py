"""The generated functions behind a Distribution's likelihood, information and layer mean.

Each is the expression that `symloss show` prints, from `derive/mathematics/likelihood.py` or
`risk.py`. This file only rearranges it for floats. The functions are the same for every law with as
many parameters, and reach the law through their argument `law`.
"""

from collections.abc import Sequence
from functools import cache

import sympy as sp

from symloss.codegen.distribution.lowering import entry, law_method, law_routine
from symloss.derive.mathematics import likelihood, risk
from symloss.derive.mathematics.matching import LogExcess
from symloss.derive.mathematics.steps import Steps
from symloss.derive.reading.options import PAYMENTS
from symloss.derive.symbols import d, gamma, u, x, xi, z

# The log-density of the loss itself, not of Z, followed by its derivatives to some order.
LossTerms = law_method("loss_terms")


@cache
def policy_routines(count: int) -> tuple[str, ...]:
    """The functions of each `_PaymentFormulas` record, for a law with `count` parameters."""
    parameters = range(1, count + 1)
    sources = []
    for payment in PAYMENTS:
        sources += [
            _observation_routine("log_likelihood", payment, ()),
            _observation_routine("score", payment, parameters),
            _information_routine(payment, parameters),
            _layer_routine(payment, parameters),
        ]
    return tuple(sources)


def _name(quantity: str, payment: str) -> str:
    return f"_{quantity}_{payment.replace('-', '_')}"


def _observation_routine(quantity: str, payment: str, parameters: Sequence[int]) -> str:
    steps, results = Steps(), []
    loss_terms = LossTerms(x, 1 if parameters else 0)
    for index in (0, *parameters):
        term = likelihood.general_term(index)
        formula = likelihood.observation(steps, payment, term, x, (d, u))
        results.append(formula.xreplace({term("exact", x): entry(loss_terms, index, "exact")}))
    doc = f"The {payment} log-likelihood of the loss x{', and its gradient' if parameters else ''}."
    return law_routine(_name(quantity, payment), [x, d, u, gamma, xi], results, doc, steps)


def _information_routine(payment: str, parameters: Sequence[int]) -> str:
    steps = Steps()
    results = likelihood.general_information(steps, payment, parameters)
    doc = f"The Fisher information in one {payment} observation, for i <= j."
    return law_routine(_name("information", payment), [gamma, xi], results, doc, steps)


def _layer_routine(payment: str, parameters: Sequence[int]) -> str:
    steps = Steps()
    floor, width = sp.symbols("floor width", real=True)
    paid = sp.exp(LogExcess(z)) - floor
    derived = risk.layer_mean(steps, payment, paid, width, parameters)
    results = [_split_integrals(formula, paid) for formula in derived]
    (largest_term,) = (term for term in results[0].atoms(sp.Integral) if term.has(LogExcess))
    results += [largest_term, sp.log(likelihood.observed(payment))]
    doc = (
        f"The {payment} mean payment of a layer, and its gradient.\n\n"
        "Two more results bound its rounding: the term that may cancel, and log P(recorded).\n"
        "floor is the deductible less the lower end of the support, and width the largest payment."
    )
    return law_routine(_name("layer", payment), [gamma, xi, floor, width], results, doc, steps)


def _split_integrals(formula: sp.Expr, factor: sp.Add) -> sp.Expr:
    """Each integral that has `factor` in its integrand, as one integral for each term of that.

    In a thin layer, the loss less the deductible is mostly rounding noise, on which adaptive
    quadrature does not converge. Apart, both are smooth.
    """

    def split(integrand: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        parts = (term.as_independent(z, as_Add=False) for term in factor.args)
        rest = integrand / factor
        return sp.Add(*(scale * sp.Integral(part * rest, limits) for scale, part in parts))

    return formula.replace(sp.Integral, split)
