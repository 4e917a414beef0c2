"""The names by which a notation file speaks of parameters and of printed quantities."""

import math

PAYMENTS = ("per-payment", "per-loss")
METHODS = ("mle", "mwm", "mtm")

WORD_PARAMETERS = ("payment", "model", "method", "data", "data_column")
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

DEFAULTS = {
    "shift": 0.0,
    "deductible": 0.0,
    "limit": math.inf,
    "coinsurance": 1.0,
    "n": math.inf,
    "level": 0.95,
    "scale": 1.0,
}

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

COUNTS = ("count_below", "count_inside", "count_at_limit", "count")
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
