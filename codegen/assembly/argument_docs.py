"""The Parameters section in the docstring of a generated public function.

Most arguments mean the same in every function, and the rest are the model's own symbols. So each is
described once here, and the runtime's docstrings hold only what is particular to a function.
"""

from collections.abc import Iterable, Mapping

# The type and the meaning of each argument that the runtime's functions take.
ARGUMENTS = {
    "k": ("int", "The order of the moment, from 1."),
    "x": ("array_like", "A ground-up loss."),
    "y": ("array_like", "An amount paid."),
    "w": ("array_like", "The amount at which the loss is capped."),
    "p": ("array_like", "A probability; for the proportional hazard, the power of the tail."),
    "a": ("array_like", "The share of the smallest losses that is winsorized or trimmed."),
    "b": ("array_like", "The share of the largest losses that is winsorized or trimmed."),
    "deductible": ("array_like", "The loss up to which nothing is paid."),
    "limit": ("array_like", "The loss beyond which nothing more is paid."),
    "coinsurance": ("array_like", "The share of the covered amount that is paid."),
    "shift": ("array_like", "The least possible loss, which is known."),
    "payment": (
        "{'per-payment', 'per-loss'}",
        "Whether losses up to the deductible go unrecorded, or are counted.",
    ),
    "method": ("str", "One of METHODS. `covariance` and `are` also take 'mle'."),
    "gradient": ("bool", "Whether to give the gradient in PARAMETERS, on a last axis, instead."),
}


def with_parameters(docstring: str, names: Iterable[str], symbols: Mapping[str, str]) -> str:
    """`docstring` with a section that describes the arguments `names`, before its examples.

    `symbols` describes those that are the model's own.
    """
    lines = ["Parameters", "----------"]
    for name in names:
        kind, meaning = ("array_like", symbols[name]) if name in symbols else ARGUMENTS[name]
        lines += [f"{name} : {kind}", f"    {meaning}"]
    summary, heading, examples = docstring.partition("\n\nExamples\n")
    return f"{summary}\n\n" + "\n".join(lines) + heading + examples
