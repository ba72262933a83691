"""JAX's modules, imported at first use: a model is read and checked without them."""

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


jax: Any = LazyModule("jax")
jnp: Any = LazyModule("jax.numpy")
nn: Any = LazyModule("jax.nn")
special: Any = LazyModule("jax.scipy.special")
Array = Any
