"""A generated module in a form that reaches another process or machine."""

import hashlib
import inspect
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType

from symloss.numeric.modules import FAMILIES, load_module


@dataclass(frozen=True)
class PortableModule:
    """A built-in module travels by name, and any other as its source."""

    name: str
    digest: str
    source: str | None

    @classmethod
    def of(cls, module: ModuleType) -> "PortableModule":
        try:
            source = inspect.getsource(module)
        except (OSError, TypeError) as error:
            raise ValueError(
                f"the source of the model {module.NAME!r} cannot be read; "
                "give the file that `symloss generate` writes for it"
            ) from error
        built_in = module.NAME in FAMILIES and module is load_module(module.NAME)
        digest = hashlib.sha256(source.encode()).hexdigest()
        return cls(module.NAME, digest, None if built_in else source)

    def load(self) -> ModuleType:
        return load_module(self.name) if self.source is None else _run(self.name, self.source)


@lru_cache(maxsize=4)
def _run(name: str, source: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(source, f"<{name}>", "exec"), module.__dict__)
    return module
