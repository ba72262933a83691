"""The JAX settings that scaa works under, whatever the user's own program has chosen."""

import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from functools import cache, wraps
from typing import Any

# Each is jax.config.jax_NAME, and jax.NAME(value) sets it for one thread.
OURS = {
    "enable_x64": True,
    "disable_jit": False,
    "debug_nans": False,  # a search steps back from a point that gives no number
    "debug_infs": False,
    "numpy_rank_promotion": "allow",
    "numpy_dtype_promotion": "standard",
    "default_matmul_precision": None,
    "default_prng_impl": "threefry2x32",
    "threefry_partitionable": True,
    "debug_key_reuse": False,
    "check_tracer_leaks": False,
    "no_tracing": False,
}
GUARDS = [f"transfer_guard_{way}" for way in ("host_to_device", "device_to_host")]
VARIABLES = [f"JAX_{name.upper()}" for name in (*OURS, *GUARDS, "transfer_guard")]


@cache
def _accepted_values() -> list[tuple[str, str, tuple]]:
    """A name, its name in jax.config, and the values that may stay, of which the first is ours."""
    values: dict[str, tuple] = {name: (value,) for name, value in OURS.items()}
    values |= dict.fromkeys(GUARDS, ("allow", None))
    config = sys.modules["jax"].config
    return [(n, f"jax_{n}", v) for n, v in values.items() if hasattr(config, f"jax_{n}")]


def own_settings() -> AbstractContextManager:
    """Use scaa's JAX settings in this thread, and restore the user's afterwards."""
    stack = ExitStack()
    if "jax" in sys.modules or any(name in os.environ for name in VARIABLES):
        import jax

        for name, setting, values in _accepted_values():
            if getattr(jax.config, setting) not in values:
                stack.enter_context(getattr(jax, name)(values[0]))
    return stack


@cache
def public(function: Callable[..., Any], name: str) -> Callable[..., Any]:
    """`function` under our settings, as scaa.NAME."""
    if getattr(function, "__module__", None) == "scaa":
        return function

    @wraps(function)
    def wrapped(*arguments: Any, **options: Any) -> Any:
        with own_settings():
            return function(*arguments, **options)

    wrapped.__module__, wrapped.__qualname__ = "scaa", name  # where pickle looks for it
    return wrapped
