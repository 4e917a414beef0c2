"""The functions of a Distribution's module, called with that module's arguments."""

from collections.abc import Callable
from typing import Any

from symloss.verify.reference.distribution import estimation, likelihood, risk
from symloss.verify.reference.distribution.accuracy import Outside
from symloss.verify.reference.distribution.context import Context
from symloss.verify.reference.distribution.law import Law
from symloss.verify.reference.payments import Payment
from symloss.verify.reference.precision import Real, Truth


def payment_cdf(law: Law, y: Real, **terms: Any) -> Truth:
    return Payment(law, **terms).cdf(y)


def payment_pdf(law: Law, y: Real, **terms: Any) -> Truth:
    return Payment(law, **terms).pdf(y)


def payment_quantile(law: Law, p: Real, **terms: Any) -> Truth:
    return Payment(law, **terms).quantile(p)


FUNCTIONS: dict[str, Callable[..., Truth]] = {
    function.__name__: function
    for function in (
        estimation.moment,
        estimation.moment_covariance,
        estimation.jacobian,
        likelihood.log_likelihood,
        likelihood.score,
        likelihood.fisher,
        estimation.covariance,
        estimation.are,
        risk.mean,
        risk.trimmed_mean,
        risk.winsorized_mean,
        risk.value_at_risk,
        risk.tail_value_at_risk,
        risk.proportional_hazard,
        risk.limited_mean,
        risk.lev,
        payment_cdf,
        payment_pdf,
        payment_quantile,
        likelihood.pdf,
        likelihood.cdf,
        likelihood.survival,
    )
}
# These take one argument before the parameters.
POINTWISE = {"moment", "log_likelihood", "score", "pdf", "cdf", "survival"}
POINTWISE |= {"payment_cdf", "payment_pdf", "payment_quantile"}
BY_METHOD = {"moment", "moment_covariance", "jacobian", "covariance", "are"}
MATRICES = {"moment_covariance", "jacobian", "fisher", "covariance"}


def call(name: str, context: Context, /, *arguments: Any, **keywords: Any) -> Truth:
    names, count, lead = context.typed.names, context.typed.count, int(name in POINTWISE)
    placed = arguments[lead:]
    if len(placed) > count or not set(names[len(placed) :]) <= set(keywords):
        raise TypeError(f"{name} needs one value for each of {', '.join(names)}")
    values = (*placed, *(keywords.pop(symbol) for symbol in names[len(placed) :]))
    try:
        if name in BY_METHOD:
            constants = {key: keywords.pop(key) for key in context.constants & set(keywords)}
            method = keywords.pop("method", "mwm")
            by_likelihood = method == "mle" and name in ("covariance", "are")
            keywords["weights"] = () if by_likelihood else context.weights(method, constants)
        return FUNCTIONS[name](context.law(values), *arguments[:lead], **keywords)
    except Outside:
        vector = name == "score" or keywords.get("gradient")
        return Truth.missing(count**2 if name in MATRICES else count if vector else 1)
