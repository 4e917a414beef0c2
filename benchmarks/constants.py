"""The speed and memory of a family's generated functions, against their alternatives.

The main subject is c*_3 of winsorized moments, the constant behind the variance of the second
sample moment, at random proportions a and b and truncation points gamma. It is timed against

- its floor: the special functions that any implementation must call;
- `sympy.lambdify` of the same closed form;
- `scipy.integrate.quad`, one point at a time.

The script also reports the peak memory of a large call, and the time to generate a module.

Run: python benchmarks/constants.py
"""

import math
import resource
import subprocess
import sys
import time
from collections.abc import Callable

import numpy as np
import sympy as sp
from scipy import integrate, special
from timing import best_times

from symloss.codegen import generate_source
from symloss.derive import Derivation, symbols
from symloss.numeric import loglogistic, lognormal

# quad is too slow for a million points, so it is timed on this many and scaled.
QUAD_POINTS = 500
Function = Callable[[float], float]
MEMORY_JOB = """
import numpy as np
from symloss.numeric import lognormal
rng = np.random.default_rng(1)
a, b, t = (rng.uniform(low, high, 10**7) for low, high in [(0, 0.25), (0.05, 0.25), (-3, 3)])
assert np.isfinite(lognormal.are(0, 1, a=a, b=b, t=t, T=t + 8, payment="per-payment")).all()
"""


def points(count: int) -> list[np.ndarray]:
    """Seeded random values of a, b and gamma."""
    rng = np.random.default_rng(0)
    return [rng.uniform(low, high, count) for low, high in [(0.01, 0.25), (0.01, 0.25), (-3, 3)]]


def special_functions(a: np.ndarray, b: np.ndarray, gamma: np.ndarray) -> object:
    """A job of one ndtr, two ndtri and two exp, on the arguments that c* gives them."""
    tail = special.ndtr(-gamma)
    levels = (1 - a) * tail, b * tail
    exponents = [-(special.ndtri(level) ** 2) / 2 for level in levels]
    return lambda: (special.ndtr(gamma), *map(special.ndtri, levels), *map(np.exp, exponents))


def by_quad(pdf: Function, sf: Function, isf: Function, a: float, b: float, gamma: float) -> float:
    """c*_3 of MWM at one point, from the two integrals that it needs."""
    tail = sf(gamma)
    low, high = isf((1 - a) * tail), isf(b * tail)
    second, fourth = (
        integrate.quad(lambda z, k=k: z**k * pdf(z), low, high, epsabs=0, epsrel=1e-12)[0] / tail
        for k in (2, 4)
    )
    below = low**2 - 2 * low * a * tail / pdf(low)
    above = high**2 + 2 * high * b * tail / pdf(high)
    return (a * below**2 + fourth + b * above**2 - (a * below + second + b * above) ** 2) / 4


# Each law as its density, its survival function and the inverse of that.
NORMAL = (
    lambda z: math.exp(-z * z / 2) / math.sqrt(2 * math.pi),
    lambda z: special.ndtr(-z),
    lambda p: -special.ndtri(p),
)
LOGISTIC = (
    lambda z: 0.25 / math.cosh(z / 2) ** 2,
    lambda z: 1 / (1 + math.exp(z)),
    lambda p: math.log(1 / p - 1),
)


def plain_lambdify() -> object:
    """sympy.lambdify of the explicit closed form."""
    law, arguments = Derivation(), (symbols.a, symbols.b, symbols.gamma)
    formula = law.c_star(3, *arguments).doit()
    ndtr, ndtri = sp.Function("ndtr"), sp.Function("ndtri")
    formula = formula.replace(law.delta, lambda s, gamma: -ndtri((1 - s) * ndtr(-gamma)))
    formula = formula.replace(law.sf, lambda z: ndtr(-z))
    formula = formula.replace(law.pdf, lambda z: sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi))
    names = [{"ndtr": special.ndtr, "ndtri": special.ndtri}, "numpy"]
    return sp.lambdify(arguments, formula, names, cse=True)


def closed_form() -> None:
    """Time the lognormal, whose c* has a closed form."""
    million = points(10**6)
    few = np.transpose(million)[:QUAD_POINTS].tolist()
    plain = plain_lambdify()
    times = best_times(
        {
            "floor": special_functions(*million),
            "mwm": lambda: lognormal.c_star(3, *million),
            "mtm": lambda: lognormal.c_star(3, *million, method="mtm"),
            "plain": lambda: plain(*million),
            "quad": lambda: [by_quad(*NORMAL, *point) for point in few],
        },
        rounds=20,
    )
    print(f"lognormal c_star(3) on 10^6 points: {times['mwm']:.3f} s")
    for method in "mwm", "mtm":
        print(f"  {method} / its special functions: {times[method] / times['floor']:.2f} (goal 2)")
    print(f"  plain lambdify with cse / c_star: {times['plain'] / times['mwm']:.1f}")
    print(f"  quad / c_star, per point: {times['quad'] / QUAD_POINTS / times['mwm'] * 10**6:.0f}")


def quadrature() -> None:
    """Time the loglogistic, whose c* needs quadrature."""
    arrays = points(10**4)
    rows = np.transpose(arrays).tolist()
    jobs = {
        "ours": lambda: loglogistic.c_star(3, *arrays),
        "quad": lambda: [by_quad(*LOGISTIC, *point) for point in rows],
    }
    times = best_times(jobs, rounds=3)
    gap = np.max(abs(jobs["ours"]() / jobs["quad"]() - 1))
    print(f"loglogistic c_star(3) on 10^4 points: {times['ours']:.4f} s")
    print(f"  quad / c_star: {times['quad'] / times['ours']:.1f} (goal 20); differ by {gap:.0e}")


def memory() -> None:
    """Measure the peak memory of `are`, in a process of its own."""
    subprocess.run([sys.executable, "-c", MEMORY_JOB], check=True)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**10
    print(f"are on 10^7 points: {peak:.0f} MB in all, 305 MB of it arguments (goal 1024)")


def generation() -> None:
    for name in "lognormal", "weibull":
        start = time.process_time()
        generate_source(name)
        print(f"generating {name}: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    memory()
    generation()
    closed_form()
    quadrature()
