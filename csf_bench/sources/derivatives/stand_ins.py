"""What a user's code sees in place of `math`, NumPy and the like, for as long as it is traced."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, reduce
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn

import numpy as np

from csf_bench.common.errors import Untraceable
from csf_bench.sources.derivatives.symbol import Symbol, formula_of
from csf_bench.sources.usercode.source import is_own

LIBRARIES = ("math", "numpy", "numpy.linalg", "scipy", "scipy.linalg", "scipy.special", "sympy", "casadi")
# A list or a dict that is longer than this holds data, and is not searched for functions.
LONGEST_TABLE = 1000
_ABSENT = object()


_METHODS = "exp exp2 expm1 log2 log10 log1p sqrt fabs erf radians degrees deg2rad rad2deg"
_ANGLES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# Each takes symbols.
_ENTRYWISE: dict[str, Any] = {
    **{name: getattr(Symbol, name) for name in (*_METHODS.split(), *_ANGLES)},
    **{
        prefix + name: getattr(Symbol, "arc" + name) for name in (*_ANGLES, "tan2") for prefix in ("a", "arc")
    },
    "log": lambda value, base=None: value.log() if base is None else value.log() / base.log(),
    "hypot": lambda *sides: reduce(Symbol.hypot, sides),
    "erfc": lambda value: 1 - value.erf(),
    "expit": lambda value: 1 / (1 + (-value).exp()),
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


@contextmanager
def stand_ins_for(*functions: Callable[..., Any]) -> Iterator[None]:
    """In all of the user's code that these can reach: helper modules, closures and methods."""
    search = _Search()
    try:
        for function in functions:
            search.visit(function, frozenset())
        yield
    finally:
        for undo in reversed(search.undoing):
            undo()


class _Search:
    def __init__(self) -> None:
        self.undoing: list[Callable[[], object]] = []
        # It holds each value, so that no other gets its id.
        self._seen: dict[tuple[int, frozenset[str]], Any] = {}

    def visit(self, value: Any, names: frozenset[str]) -> None:
        """`names` are those that the code which led here mentions."""
        key = id(value), frozenset() if isinstance(value, FunctionType) else names
        if key in self._seen:
            return
        self._seen[key] = value
        if isinstance(value, FunctionType):
            self._visit_function(value)
        elif isinstance(value, ModuleType):
            if is_own(getattr(value, "__file__", None) or np.__file__):
                self._replace(vars(value), names & vars(value).keys(), names)
        else:
            for part in _parts(value, names):
                self.visit(part, names)
            if _is_own_class(type(value)) and hasattr(value, "__dict__") and not isinstance(value, type):
                self._replace(vars(value), set(vars(value)), names)

    def _visit_function(self, function: FunctionType) -> None:
        code = function.__code__
        is_users = is_own(code.co_filename)
        names = frozenset(_names_in(code) if is_users else ())
        if is_users:
            self._replace(function.__globals__, names, names)
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The cell is empty.
                value = cell.cell_contents
                if is_users:
                    self.undoing.append(partial(setattr, cell, "cell_contents", value))
                    cell.cell_contents = stand_in(value)
                self.visit(value, names)
        if is_users and (defaults := function.__defaults__):
            self.undoing.append(partial(setattr, function, "__defaults__", defaults))
            function.__defaults__ = tuple(map(stand_in, defaults))
            self.visit(defaults, names)

    def _replace(self, namespace: dict[str, Any], keys: Any, names: frozenset[str]) -> None:
        """Whatever the code assigns to these keys during the trace is undone too."""
        for key in keys:
            value = namespace.get(key, _ABSENT)
            if value is _ABSENT:
                self.undoing.append(partial(namespace.pop, key, None))
                if key == "float":
                    namespace[key] = _Float
            else:
                self.undoing.append(partial(namespace.__setitem__, key, value))
                namespace[key] = stand_in(value)
                self.visit(value, names)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_own_class(kind: type) -> bool:
    functions = (one for one in vars(kind).values() if isinstance(one, FunctionType))
    return any(is_own(function.__code__.co_filename) for function in functions)


def _parts(value: Any, names: frozenset[str]) -> list[Any]:
    """What may be a function, or lead to one."""
    if isinstance(value, dict | list | tuple):
        entries = value.values() if isinstance(value, dict) else value
        return list(entries) if len(value) <= LONGEST_TABLE else []
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, type):
        return (
            [one for kind in value.__mro__[:-1] for one in vars(kind).values()]
            if _is_own_class(value)
            else []
        )
    attributes = getattr(value, "__dict__", {})
    return [type(value), *(attributes[name] for name in {"__wrapped__", *names} & attributes.keys())]
