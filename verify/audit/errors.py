"""Tell a formula that SymPy or mpmath refuses from a bug in symloss.

A manuscript may hold anything, such as 1/0 or an ordering of complex numbers, and the libraries
answer with ordinary exceptions: ZeroDivisionError, TypeError, even AttributeError. A bug of ours
raises the same classes, so the class does not settle it. The place where it was raised does.

A *refusal* is an exception that says that the formula cannot be computed: any that is raised inside
SymPy or mpmath, and those by which `symloss.derive` rejects its input. The audit then reports the
equation as "undecided". Any other exception is a bug, and is reported as an internal error, with
exit status 4. The limit of this rule is that a wrong argument of ours, which fails only inside a
library, is taken for a refusal.
"""

from symloss.derive.tools.faults import LIBRARIES, raising_module

# How `symloss.derive` refuses an argument, or says that a quantity has no value.
_REFUSALS_OF_DERIVE = (ArithmeticError, NotImplementedError, ValueError)


def is_refusal(error: BaseException) -> bool:
    """Whether `error` says that a formula cannot be computed, rather than showing a bug."""
    module = raising_module(error)
    if module.partition(".")[0] in LIBRARIES:
        return True
    return module.startswith("symloss.derive.") and isinstance(error, _REFUSALS_OF_DERIVE)
