"""SymPy functions that SymPy does not rewrite, so that a numerically stable form stays stable.

`Special` is the base class of every function that symloss defines. A subclass states how it prints,
its derivative (`fdiff`) and its value in mpmath. The rest of this file defines compositions of exp
and log, such as softplus(v) = log(1 + exp(v)), which generated code computes without overflow or
cancellation.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import mpmath as mp
import sympy as sp

from symloss.derive import symbols
from symloss.derive.tools.lock import exclusive
from symloss.derive.tools.pickling import PicklableFunctionClass

# Extra precision that absorbs the rounding errors of a short calculation.
GUARD_BITS = 40


class Special(sp.Function, metaclass=PicklableFunctionClass):
    """A real function with a printed name and an mpmath value at any precision."""

    is_extended_real = True
    # Its names in LaTeX and in plain text.
    tex: ClassVar[str]
    text: ClassVar[str]
    # The name of its float version in generated code.
    code: ClassVar[str]
    # Computes it from mpmath numbers, at mpmath's working precision.
    value: ClassVar[Callable[..., Any]]
    # True for a function of a model. Simplification treats a call of it as a single symbol, whose
    # length in print (see closed_forms/sizes.py) is `printed_size`.
    is_opaque = False
    printed_size = 3
    # The values of its first argument at which it is not smooth.
    kinks: Any = ()

    evalf = n = exclusive(sp.Function.evalf)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # By this name `sympy.lambdify`, and so `nsolve`, find the value of a function.
        cls._imp_ = staticmethod(exclusive(lambda *values: cls.value(*map(mp.mpmathify, values))))

    @exclusive
    def diff(self, *variables: Any, **assumptions: Any) -> sp.Expr:
        return super().diff(*map(self._namesake, variables), **assumptions)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        namesake = self._namesake(old)
        return None if namesake is old else self._subs(namesake, new)

    def _namesake(self, given: Any) -> Any:
        """Return the symbol of symbols.py that a user's symbol of the same name stands for.

        To SymPy, a user's Symbol("a") differs from our nonnegative a, and `diff` would give 0.
        """
        if type(given) is not sp.Symbol or given in self.free_symbols:
            return given
        ours = getattr(symbols, given.name.replace("_", ""), None)
        return ours if ours in self.free_symbols and str(ours) == given.name else given

    @exclusive
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        # A function that only generated code computes has no `value`, and stays unevaluated.
        if self.free_symbols or not hasattr(self, "value"):
            return None
        # An exact argument such as 1 - 6e-21 must keep its distance from 1.
        denominator_bits = [number.q.bit_length() for number in self.atoms(sp.Rational)]
        bits = prec + GUARD_BITS + max(denominator_bits, default=0)
        with mp.workprec(bits):
            value = type(self).value(*(argument._to_mpmath(bits) for argument in self.args))
        return sp.Expr._from_mpmath(mp.mpmathify(value), prec)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        arguments = ", ".join(map(printer._print, self.args))
        call = rf"{self.tex}{{\left({arguments}\right)}}"
        return call if exp is None else rf"\left[{call}\right]^{{{exp}}}"

    def _sympystr(self, printer: Any) -> str:
        return f"{self.text}({', '.join(map(printer._print, self.args))})"

    def _pretty(self, printer: Any) -> Any:
        return printer._helper_print_function(self.func, self.args, func_name=self.text)


class AtLevel(Special):
    """A quantile function. Its first argument is the probability level."""

    def _eval_is_finite(self) -> bool | None:
        # Unless q is known to be finite, SymPy takes q - oo for 0, and so an integral from q up.
        return (self.args[0] * (1 - self.args[0])).is_positive or None


class Extended(Special):
    """The identity, which hides what SymPy knows about its argument.

    In floats a value may be infinite or underflow to 0 where SymPy rules that out, and would
    simplify a test for it away.
    """

    code = text = ""
    nargs = 1
    value = staticmethod(lambda v: v)


class Elementary(Special):
    """An elementary function of one argument whose plain form overflows or cancels in floats."""

    nargs = 1
    # Its definition in exp and log.
    plain: ClassVar[Callable[..., sp.Expr]]

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        v = sp.Dummy(real=True)
        return type(self).plain(v).diff(v).subs(v, self.args[0])


class Expit(Elementary):
    code, text = "special.expit", "expit"
    plain = staticmethod(lambda v: 1 / (1 + sp.exp(-v)))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * Expit(-self.args[0])


class Softplus(Elementary):
    code, text = "_softplus", "softplus"
    plain = staticmethod(lambda v: sp.log(1 + sp.exp(v)))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Expit(self.args[0])


class LogExpm1(Elementary):
    code, text = "_log_expm1", "log_expm1"
    plain = staticmethod(lambda v: sp.log(sp.exp(v) - 1))


class Log1mExp(Elementary):
    code, text = "_log1m_exp", "log1m_exp"
    plain = staticmethod(lambda v: sp.log(1 - sp.exp(v)))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -sp.exp(self.args[0] - self)


class LogGumbel(Elementary):
    code, text = "_log_gumbel", "log_gumbel"
    plain = staticmethod(lambda v: sp.log(1 - sp.exp(-sp.exp(v))))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0] - sp.exp(self.args[0]) - self)


class LogLogComplement(Elementary):
    code, text = "_log_log_complement", "log_log_complement"
    plain = staticmethod(lambda v: sp.log(-sp.log(1 - sp.exp(v))))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(self.args[0] - Log1mExp(self.args[0]) - self)


class LogSoftplus(Elementary):
    code, text = "_log_softplus", "log_softplus"
    plain = staticmethod(lambda v: sp.log(sp.log(1 + sp.exp(v))))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-Softplus(-self.args[0]) - self)


class LogAddExp(Special):
    code, text = "_log_add_exp", "log_add_exp"
    nargs = 2
    plain = staticmethod(lambda v, w: sp.log(sp.exp(v) + sp.exp(w)))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Expit(self.args[argindex - 1] - self.args[2 - argindex])


def plain(expression: sp.Expr) -> sp.Expr:
    """Write out the functions of this module in exp and log."""
    return expression.replace(
        lambda part: isinstance(part, Elementary | LogAddExp),
        lambda part: type(part).plain(*part.args),
    )
