"""The source of a model's module, and the parts of a family's."""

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
    """The text of the standalone module for a built-in name, a model file or a family."""
    return model_source(load_model(model), standalone=True)


def build_module(model: ModelLike) -> ModuleType:
    """The module of a model, generated and imported without a file."""
    loaded = load_model(model)
    return SourceModule(loaded.name, generate_source(loaded))


@cache
def module_of(model: ModelLike) -> ModuleType:
    """The shipped module of a built-in model, and otherwise one that is built once."""
    loaded = load_model(model)
    is_built_in = loaded.name in BUILT_IN and loaded == load_model(loaded.name)
    return load_module(loaded.name) if is_built_in else build_module(loaded)


@exclusive
def model_source(model: Model, *, standalone: bool) -> str:
    parts = distribution_parts if isinstance(model.family, Distribution) else family_parts
    return assemble(*parts(model), standalone=standalone)
