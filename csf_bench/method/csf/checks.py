"""What a user's ingredient returns is checked, so that a slip does not pass for a hard problem."""

from collections.abc import Callable
from math import inf
from numbers import Real
from typing import Any

import numpy as np

from csf_bench.method.algebra.vectors import is_finite
from csf_bench.method.core.acceptance import Acceptance
from csf_bench.method.core.point import Point


def checked(name: str, ingredient: Any, n: int) -> Any:
    if name == "acceptance":
        return _CheckedAcceptance(ingredient)

    def call(first: Any, *others: Any) -> Any:
        value = ingredient(first, *others)
        if name == "stop":
            return _truth(name, value)
        if name == "radius":
            return _number(name, value, lambda radius: 0 <= radius < inf)
        if name == "decide" and value is None:
            return None
        if name in ("restoration", "decide"):
            x = _array(name, getattr(value, "x", value), (n,))
            point = value if isinstance(value, Point) else Point(first.space, x)
            # As in Step 4, a point with a value that is not finite is rejected.
            return point if name == "restoration" or point.has_values() else None
        return _array(name, value, (n, n) if name == "hessian" else (n,))

    return call


class _CheckedAcceptance(Acceptance):
    """The user's object need only have `accepts`."""

    def __init__(self, theirs: Any) -> None:
        self._theirs = theirs

    def __getattr__(self, name: str) -> Any:
        """`decide` gets it, and may use whatever else it has."""
        return getattr(self._theirs, name)

    def __setattr__(self, name: str, value: Any) -> None:
        is_ours = name == "_theirs" or hasattr(Acceptance, name)
        (object.__setattr__ if is_ours else setattr)(self if is_ours else self._theirs, name, value)

    def accepts(self, p: float, f: float) -> bool:
        return _truth("acceptance", self._theirs.accepts(p, f))

    def add(self, p: float, f: float) -> None:
        getattr(self._theirs, "add", super().add)(p, f)
        for name in ("entries", "beta", "gamma"):
            setattr(self, name, getattr(self._theirs, name, getattr(self, name)))

    def least_infeasibility(self) -> float:
        least = getattr(self._theirs, "least_infeasibility", super().least_infeasibility)()
        return _number("acceptance", least, lambda p: p >= 0)


def _refusal(name: str, found: object, wanted: str) -> ValueError:
    return ValueError(f"the ingredient {name} returned {found!s:.60}, where {wanted} is needed")


def _truth(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _refusal(name, value, "True or False")
    return bool(value)


def _number(name: str, value: Any, holds: Callable[[float], bool]) -> float:
    if not (isinstance(value, Real) and holds(float(value))):
        raise _refusal(name, value, "a positive number")
    return float(value)


def _array(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    """A Hessian may be sparse, or an operator."""
    wanted = f"a finite array of shape {shape}"
    try:
        array = value if len(shape) == 2 and hasattr(value, "shape") else np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise _refusal(name, value, wanted) from None
    if array.shape != shape:
        raise _refusal(name, f"the shape {array.shape}" if array.shape else value, wanted)
    if not is_finite(array):
        raise _refusal(name, "NaN or inf", wanted)
    return array
