"""The NumPy module of a model, as text or ready to use.

A family and a distribution each have their own writer, which gives the module's docstring and its
derived functions. `assemble` then adds the imports and, if the module is to stand alone, a copy of
the runtime.
"""

from functools import cache
from types import ModuleType

from symloss.codegen.assembly.inline_runtime import assemble
from symloss.codegen.distribution.module import distribution_parts
from symloss.codegen.location_scale.module import family_parts
from symloss.derive.reading.loading import BUILT_IN, ModelLike, load_model
from symloss.derive.reading.model import Distribution, Model
from symloss.derive.tools.lock import exclusive
from symloss.numeric.modules import SourceModule, load_module


def generate_source(model: ModelLike) -> str:
    """Derive a model's formulas, and return the text of its NumPy module.

    The module stands alone: it needs only NumPy and SciPy. The same model always gives the same
    text, which is what `symloss generate` writes to a file.

    Parameters
    ----------
    model : str, path, Model, Family or Distribution
        The name of a built-in family or distribution, the path of a model file, or a model itself.

    Returns
    -------
    str
        Python source.

    Raises
    ------
    ModelError
        If the model is not valid. The message names the cause.

    Examples
    --------
    >>> from symloss.codegen import generate_source
    >>> source = generate_source("lognormal")
    >>> print(source[source.index("def standard_log_sf") :])
    def standard_log_sf(z: Real) -> Real:
        ...
        return _normal_log_cdf(-z)
    ...
    """
    return model_source(load_model(model), standalone=True)


def build_module(model: ModelLike) -> ModuleType:
    """Derive a model's formulas, and return its NumPy module, without writing a file.

    The module keeps its own text, so it and its public functions can be pickled.

    Parameters
    ----------
    model : str, path, Model, Family or Distribution
        The name of a built-in family or distribution, the path of a model file, or a model itself.

    Returns
    -------
    module
        It has the functions of a built-in module, and can be the `model` of a fit.

    Raises
    ------
    ModelError
        If the model is not valid. The message names the cause.

    Examples
    --------
    The median of a log-Cauchy loss, from the cdf of its logarithm:

    >>> import sympy as sp
    >>> from symloss.codegen import build_module
    >>> from symloss.derive import Family
    >>> x = sp.Symbol("x", real=True)
    >>> module = build_module(Family("logcauchy", x, cdf=sp.S.Half + sp.atan(x) / sp.pi))
    >>> print(module.value_at_risk(theta=1, sigma=2, p=0.5).round(4))
    2.7183
    """
    loaded = load_model(model)
    return SourceModule(loaded.name, generate_source(loaded))


@cache
def module_of(model: ModelLike) -> ModuleType:
    """The shipped module if the model is a built-in one, and otherwise one that is built once."""
    loaded = load_model(model)
    is_built_in = loaded.name in BUILT_IN and loaded == load_model(loaded.name)
    return load_module(loaded.name) if is_built_in else build_module(loaded)


@exclusive
def model_source(model: Model, *, standalone: bool) -> str:
    """The text of a model's module. Unless it is `standalone`, it imports the runtime."""
    parts = distribution_parts if isinstance(model.family, Distribution) else family_parts
    return assemble(*parts(model), standalone=standalone)
