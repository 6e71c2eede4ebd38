"""Wraps a user's functions so that they return arrays of the right shape, or say what is wrong."""

import inspect
import sys
from collections.abc import Callable
from math import nan, prod
from typing import Any

import numpy as np

from csf_bench.common.arrays import Matrix, Vector, natural_form
from csf_bench.common.errors import InputError


class WrongCount(InputError):
    """There are more or fewer limits than things."""


class EmptyInterval(InputError):
    """No number lies within a pair of limits."""


def signature_of(function: Callable[..., Any]) -> inspect.Signature:
    """Python 3.14 would evaluate the annotations, which may name a type that is not imported."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.FORWARDREF)
    return inspect.signature(function)


def start_vector(values: Any, what: str) -> Vector:
    try:
        x0 = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of numbers") from None
    if x0.size == 0 or x0.size != max(x0.shape, default=1):
        raise InputError(f"{what} must be a non-empty list of numbers, not an array of shape {x0.shape}")
    return x0.ravel()


def read_bounds(form: Any, size: int, what: str, things: str) -> tuple[Vector, Vector]:
    """From SciPy's forms: a `Bounds`, or (min, max) pairs with None for no limit. One pair serves for all."""
    try:
        sides = (form.lb, form.ub) if hasattr(form, "lb") else list(zip(*form, strict=True)) or ((), ())
        lower, upper = (
            np.array(
                [none if limit is None else np.asarray(limit).item() for limit in _entries(side)], dtype=float
            )
            for side, none in zip(sides, (-np.inf, np.inf), strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            f"{what} must be a Bounds, or one (min, max) pair for each of the {things}"
        ) from None
    if wrong := {lower.size, upper.size} - {1, size}:
        raise WrongCount(f"{what} has {wrong.pop()} pairs, but the number of {things} is {size}")
    lower, upper = np.broadcast_to(lower, size).copy(), np.broadcast_to(upper, size).copy()
    if (empty := np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))).size:
        first = empty[0]
        raise EmptyInterval(
            f"{what}[{first}] is ({lower[first]:g}, {upper[first]:g}), which no number lies within"
        )
    return lower, upper


def _entries(side: Any) -> Any:
    return side if isinstance(side, tuple) else np.ravel(side)


def value_or_nan(function: Callable[[Vector], Any], point: Vector, size: int = 1) -> Vector:
    """For the referee, which goes where the solver did not. A function may fail there."""
    try:
        return np.atleast_1d(function(point.copy()))
    except Exception:
        return np.full(size, nan)


def is_undefined(error: Exception) -> bool:
    """Whether this is Python's way of returning NaN or inf, as in math.log(-1) or 1 / 0."""
    text = str(error)
    return isinstance(error, ArithmeticError) or (
        isinstance(error, ValueError) and ("math domain error" in text or text.startswith("expected a "))
    )


def checked(function: Callable[..., Any], shape: tuple[int, ...], what: str) -> Callable[..., Any]:
    """`function`, returning a float for the shape (), and otherwise a fresh array of that shape."""

    def call(*arguments: Any) -> Any:
        try:
            value = function(*arguments)
        except (ArithmeticError, ValueError) as error:
            if not is_undefined(error):
                raise
            return _undefined(shape)
        return shaped(value, shape, what)

    return call


def shaped(value: Any, shape: tuple[int, ...], what: str) -> Any:
    if isinstance(value, float) and not shape:
        return float(value)
    if type(value) is np.ndarray and value.dtype == float and value.shape == shape != ():
        return np.array(value)
    if hasattr(value, "tocsr") or hasattr(value, "matvec"):
        return _shaped_operator(value, shape, what)
    array = np.array(value) if _is_regular(value) else None
    if array is None or value is None or array.dtype.kind in "SU":
        raise InputError(f"{what} must return {_described(shape)}, but returned {value!r:.60}")
    if array.dtype.kind == "c":
        # A fractional power of a negative Python float: undefined for our purposes.
        array = np.where(array.imag == 0, array.real, nan)
    if array.shape != shape and not _only_unit_axes_differ(array.shape, shape):
        raise InputError(f"{what} must return {_described(shape)}, but returned shape {array.shape}")
    try:
        array = array.astype(float, copy=False).reshape(shape)
    except (TypeError, ValueError):
        raise InputError(f"{what} must return {_described(shape)}, but returned {value!r:.60}") from None
    return array if shape else float(array)


def _is_regular(value: Any) -> bool:
    try:
        np.shape(value)
    except ValueError:
        return False
    return True


def _only_unit_axes_differ(found: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    if prod(wanted) == 0:
        return prod(found) == 0
    return [size for size in found if size != 1] == [size for size in wanted if size != 1]


def _shaped_operator(value: Matrix, shape: tuple[int, ...], what: str) -> Matrix:
    if len(shape) < 2 and hasattr(value, "toarray"):
        return shaped(value.toarray(), shape, what)
    if value.shape != shape:
        raise InputError(f"{what} must return {_described(shape)}, but returned shape {value.shape}")
    return natural_form(value.astype(float), shape[1]) if hasattr(value, "tocsr") else value


def _undefined(shape: tuple[int, ...]) -> Any:
    if len(shape) < 2:
        return np.full(shape, nan) if shape else nan
    from scipy.sparse import eye_array

    return natural_form(nan * eye_array(*shape), shape[1])


def _described(shape: tuple[int, ...]) -> str:
    if not shape:
        return "one number"
    return f"{shape[0]} numbers" if len(shape) == 1 else f"a {shape[0]} by {shape[1]} matrix"
