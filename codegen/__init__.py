"""From derived expressions to source text and callables."""

from symloss.codegen.callables import lambdify
from symloss.codegen.module import build_module, generate_source

__all__ = ["build_module", "generate_source", "lambdify"]
