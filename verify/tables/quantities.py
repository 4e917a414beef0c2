"""The vocabulary of a notation file's `[[tables]]` entries.

A quantity is what a printed number is, such as "efficiency" or "theta_hat". A parameter is
something on which it depends, such as the deductible. docs/verify-tables.md describes each.
"""

import math

PAYMENTS = ("per-payment", "per-loss")
METHODS = ("mle", "mwm", "mtm")

WORD_PARAMETERS = ("payment", "model", "method", "data", "data_column")
# t and T are the deductible and the limit as log(loss - shift), and gamma = (t - theta) / sigma.
# a and b are the proportions trimmed or winsorized, and p is the level of a risk measure.
NUMBER_PARAMETERS = (
    "theta",
    "sigma",
    "shift",
    "deductible",
    "limit",
    "coinsurance",
    "t",
    "T",
    "gamma",
    "n",
    "samples",
    "a",
    "b",
    "p",
    "level",
)

# What holds if a table says nothing: complete data, in the limit of large samples.
DEFAULTS = {
    "shift": 0.0,
    "deductible": 0.0,
    "limit": math.inf,
    "coinsurance": 1.0,
    "n": math.inf,
    "level": 0.95,
    "scale": 1.0,
}

# A table gives these names a meaning for every model. "unknown" marks a row label that is not read.
_RESERVED_NAMES = {*WORD_PARAMETERS, *DEFAULTS, "unknown"}


def parameter_key(name: str) -> str:
    """The key under which a cell holds this parameter or known constant of a Distribution.

    A reserved name gains an underscore, so that a law's `n` is not taken for the sample size, nor
    its `scale` for the unit in which the table is printed.
    """
    return f"{name}_" if name in _RESERVED_NAMES else name


# The parameter that each LaTeX symbol stands for, unless the notation says otherwise.
USUAL_SYMBOLS = {
    r"\theta": "theta",
    r"\sigma": "sigma",
    r"\gamma": "gamma",
    "w_0": "shift",
    "d": "deductible",
    "u": "limit",
    "c": "coinsurance",
    **{name: name for name in ("t", "T", "n", "a", "b", "p")},
}

RISK_MEASURES = (
    "mean",
    "trimmed_mean",
    "winsorized_mean",
    "value_at_risk",
    "tail_value_at_risk",
    "proportional_hazard",
)
# At a finite n these are results of a simulation.
PERFORMANCE = ("efficiency", "theta_ratio", "sigma_ratio")
OF_THE_MODEL = (*PERFORMANCE, *RISK_MEASURES, "log_deductible", "log_limit")

# The quantities from here on need the paper's data.
COUNTS = ("count_below", "count_inside", "count_at_limit", "count")
# A cell with one of these holds two numbers.
INTERVALS = {
    "theta_interval": ("theta_lower", "theta_upper"),
    "sigma_interval": ("sigma_lower", "sigma_upper"),
}
OF_A_FIT = (
    "theta_hat",
    "sigma_hat",
    *INTERVALS,
    "splice_hat",
    "alpha_hat",
    "lambda_hat",
    "weight_hat",
    "nll",
    "aic",
    "lev",
    "efficiency_at_mle",
    "empirical_uncensored",
    "fitted_uncensored",
    "fitted_cdf_at_deductible",
    "fitted_cdf_at_limit",
    "ks",
    "ks_rejects",
)
QUANTITIES = (*OF_THE_MODEL, *COUNTS, *OF_A_FIT)

# No rounding can excuse a miss in these.
EXACT = (*COUNTS, "ks_rejects")
