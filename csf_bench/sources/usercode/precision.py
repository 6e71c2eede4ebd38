"""JAX computes in single precision unless it is told otherwise. A problem's code is told."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

SWITCH = "JAX_ENABLE_X64"


def double_precision() -> AbstractContextManager[object]:
    """It does not import JAX, and leaves its setting for the rest of the process as it was."""
    if (jax := sys.modules.get("jax")) is None:
        return _for_a_first_import()
    return jax.enable_x64(True)


@contextmanager
def _for_a_first_import() -> Iterator[None]:
    before, os.environ[SWITCH] = os.environ.get(SWITCH), "1"
    try:
        yield
    finally:
        os.environ.pop(SWITCH, None)
        if before is not None:
            os.environ[SWITCH] = before
        if jax := sys.modules.get("jax"):
            jax.config.update(
                "jax_enable_x64", (before or "").lower() in ("1", "y", "yes", "t", "true", "on")
            )


def in_double_precision(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that has been called once, so that it has made its imports."""

    def call(*arguments: Any) -> Any:
        if "jax" not in sys.modules:
            return function(*arguments)
        with double_precision():
            return function(*arguments)

    return call


def is_jax_running() -> bool:
    """Its threads do not survive a fork, in which its next call would hang."""
    bridge = sys.modules.get("jax._src.xla_bridge")
    return bridge is not None and getattr(bridge, "backends_are_initialized", lambda: True)()
