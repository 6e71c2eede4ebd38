"""What a user's code sees in place of `math`, NumPy and the like, for as long as it is traced."""

import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from types import ModuleType
from typing import Any, NoReturn

import numpy as np

from csf_bench.common.errors import Untraceable
from csf_bench.sources.derivatives.symbol import Symbol, formula_of

LIBRARIES = ("math", "numpy", "numpy.linalg", "scipy", "scipy.linalg", "scipy.special", "sympy", "casadi")

_METHODS = "exp exp2 expm1 log2 log10 log1p sqrt fabs erf erfc expit radians degrees deg2rad rad2deg"
_ANGLES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# Each takes symbols.
_ENTRYWISE: dict[str, Any] = {
    **{name: getattr(Symbol, name) for name in (*_METHODS.split(), *_ANGLES)},
    **{
        prefix + name: getattr(Symbol, "arc" + name) for name in (*_ANGLES, "tan2") for prefix in ("a", "arc")
    },
    "log": lambda value, base=None: value.log() if base is None else value.log() / base.log(),
    "hypot": lambda *sides: reduce(Symbol.hypot, sides),
}


def _norm(array: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    array = np.asarray(array, dtype=object)
    is_of_vectors = array.ndim == 1 or isinstance(axis, int)
    power = 2 if ord in (None, "fro") else ord
    if not (ord in (None, "fro") or (is_of_vectors and 1 <= power < np.inf)):
        raise Untraceable(f"the norm with ord={ord} is not smooth")
    return np.sum((array if power == 2 else abs(array)) ** power, axis=axis, keepdims=keepdims) ** (1 / power)


def _refuse_guard(*_: Any, **__: Any) -> NoReturn:
    """NumPy's functions that skip or replace NaN would pass symbols through untouched."""
    raise Untraceable("they test for NaN")


def _has_objects(operands: tuple[Any, ...]) -> bool:
    return any(np.asarray(operand).dtype == object for operand in operands)


def _on_symbols(own: Callable[..., Any], real: Callable[..., Any], *operands: Any, **options: Any) -> Any:
    return (own if _has_objects(operands) else real)(*operands, **options)


def _entrywise(own: Callable[..., Any], real: Callable[..., Any], *operands: Any) -> Any:
    """An array of objects may hold plain numbers beside its symbols."""
    if len(operands) > getattr(real, "nin", len(operands)):
        raise Untraceable(f"they let {real.__name__} write into an array")

    def one(*entries: Any) -> Any:
        if (symbol := next((entry for entry in entries if isinstance(entry, Symbol)), None)) is None:
            return real(*entries)
        return own(*(e if isinstance(e, Symbol) else Symbol(formula_of(e), symbol.trace) for e in entries))

    return np.frompyfunc(one, len(operands), 1)(*operands)


def _array_of_objects(real: Callable[..., Any], first: Any, *others: Any, **options: Any) -> Any:
    """The code may go on to put symbols into it."""
    try:
        array = real(first, *others, **options)
    except (Untraceable, TypeError, ValueError):
        return real(first, dtype=object)
    return array.astype(object) if array.dtype == float else array


class _Float:
    """As a dtype, NumPy takes it for `object`."""

    def __new__(cls, value: Any = 0.0) -> Any:
        if isinstance(value, np.ndarray) and value.dtype == object:
            return value.item() if value.size == 1 else value
        return value if isinstance(value, Symbol) else float(value)


class _Library:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return stand_in(getattr(self._module, name))


class _SparseMatrix:
    """SciPy's own products take no objects."""

    __array_ufunc__ = None

    def __init__(self, matrix: Any) -> None:
        self._matrix = matrix

    def __matmul__(self, other: Any) -> Any:
        if not _has_objects((other,)):
            return self._matrix @ other
        entries, other = self._matrix.tocoo(), np.asarray(other)
        product = np.zeros((self._matrix.shape[0], *other.shape[1:]), dtype=object)
        np.add.at(product, entries.row, (other[entries.col].T * entries.data).T)
        return product

    def __rmatmul__(self, other: Any) -> Any:
        return (self.T @ np.transpose(other)).T

    dot = __matmul__

    def __getattr__(self, name: str) -> Any:
        return stand_in(getattr(self._matrix, name))


def stand_in(value: Any) -> Any:
    """The value itself, if it needs none."""
    if value is float or value is np.float64:
        return _Float
    if isinstance(value, ModuleType):
        return _Library(value) if value.__name__ in LIBRARIES else value
    if type(value).__module__.startswith("scipy.sparse.") and hasattr(value, "tocoo"):
        return _SparseMatrix(value)
    name = getattr(value, "__name__", None) if callable(value) else None
    if not isinstance(name, str) or not _is_from_a_library(value, name):
        return value
    if name in _ENTRYWISE:
        return partial(_on_symbols, partial(_entrywise, _ENTRYWISE[name], value), value)
    if name in ("array", "asarray", "zeros", "ones", "empty") and value is getattr(np, name):
        return partial(_array_of_objects, value)
    if name == "norm":
        return partial(_on_symbols, _norm, value)
    if name.startswith("nan"):
        return partial(_on_symbols, _refuse_guard, value)
    return {math.fsum: sum, math.pow: pow}.get(value, value)


def _is_from_a_library(function: Any, name: str) -> bool:
    return any(
        vars(sys.modules[library]).get(name) is function for library in LIBRARIES if library in sys.modules
    )
