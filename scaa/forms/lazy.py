"""JAX's modules, imported at first use: reading a model needs the marks, and not the sums."""

from importlib import import_module
from typing import Any


class LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __repr__(self) -> str:
        return self._name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(import_module(self._name), name)


jnp: Any = LazyModule("jax.numpy")
nn: Any = LazyModule("jax.nn")
special: Any = LazyModule("jax.scipy.special")
Array = Any
