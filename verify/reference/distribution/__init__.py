"""The engine of the reference: true values for any law, from its formula as it was typed.

A *law* is a probability distribution, and F is its cdf. At each setting of the parameters, the log
odds log(F / (1 - F)) and their derivatives in the parameters are tabulated once. Every quantity is
then an integral over that table.

- The law: `axis` maps the support to the real line, `formula` evaluates what was typed, `knots`
  divides the line, `table` interpolates between the knots (after `density`, if a pdf was typed),
  and `law` reads probabilities, scores and quantiles from the table.
- Integration: `quadrature` and `double_integral`, to the error that `accuracy` sets.
- The quantities: `functional` (with `weights`), `estimation`, `likelihood`, `risk` and `payments`.
- `functions` offers them under the names and arguments of a Distribution's generated module.
"""

from symloss.verify.reference.distribution.functions import FUNCTIONS, DistributionReference

__all__ = ["FUNCTIONS", "DistributionReference"]
