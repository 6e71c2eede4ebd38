"""Puts the state of a user's code back after a trace, and any stand-ins into it until then."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from operator import is_not
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from csf_bench.sources.usercode.source import is_own

# A list or a dict that is longer than this holds data, and is not searched for functions.
LONGEST_TABLE = 1000
_ABSENT = object()


@contextmanager
def state_kept(
    *functions: Callable[..., Any], stand_in: Callable[[Any], Any] | None = None
) -> Iterator[None]:
    """In all of the user's code that these can reach: helper modules, closures and methods.

    Meanwhile that code sees each value's `stand_in`, if there is such a function.
    """
    search = _Search(stand_in)
    try:
        for function in functions:
            search.visit(function, frozenset())
        yield
    finally:
        for undo in reversed(search.undoing):
            undo()


class _Search:
    def __init__(self, stand_in: Callable[[Any], Any] | None) -> None:
        self._stand_in = stand_in or (lambda value: value)
        self.undoing: list[Callable[[], object]] = []
        # It holds each value, so that no other gets its id.
        self._seen: dict[tuple[int, frozenset[str]], Any] = {}

    def visit(self, value: Any, names: frozenset[str]) -> None:
        """`names` are those that the code which led here mentions."""
        key = id(value), frozenset() if isinstance(value, FunctionType) else names
        if key in self._seen:
            return
        self._seen[key] = value
        self._keep(value, names)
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

    def _keep(self, value: Any, names: frozenset[str]) -> None:
        """The code may store symbols in it."""
        if isinstance(value, dict | list | set | deque):
            self.undoing.append(partial(_refill, value, value.copy()))
        elif isinstance(value, np.ndarray) and value.dtype == object and value.flags.writeable:
            self.undoing.append(partial(np.copyto, value, value.copy()))
        elif isinstance(value, SimpleNamespace | FunctionType):
            self._keep(vars(value), names)
        elif hasattr(type(value), "cache_clear"):
            self.undoing.append(value.cache_clear)
        elif isinstance(value, type):
            self._keep_attributes(value, names.intersection(vars(value)))
        elif slots := getattr(type(value), "__slots__", None):
            self._keep_attributes(value, names & set(slots))

    def _keep_attributes(self, owner: Any, names: frozenset[str]) -> None:
        for name in names:
            if (before := getattr(owner, name, _ABSENT)) is not _ABSENT and not callable(before):
                self.undoing.append(partial(_put_back, owner, name, before))
                self.visit(before, names)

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
                    cell.cell_contents = self._stand_in(value)
                self.visit(value, names)
        if is_users:
            self.visit([function.__kwdefaults__, vars(function)], names)
        if is_users and (defaults := function.__defaults__):
            self.undoing.append(partial(setattr, function, "__defaults__", defaults))
            function.__defaults__ = tuple(map(self._stand_in, defaults))
            self.visit(defaults, names)

    def _replace(self, namespace: dict[str, Any], keys: Any, names: frozenset[str]) -> None:
        """Whatever the code assigns to these keys during the trace is undone too."""
        for key in keys:
            value = namespace.get(key, _ABSENT)
            if value is _ABSENT:
                self.undoing.append(partial(namespace.pop, key, None))
                if key == "float":
                    namespace[key] = self._stand_in(float)
            else:
                self.undoing.append(partial(namespace.__setitem__, key, value))
                namespace[key] = self._stand_in(value)
                self.visit(value, names)


def _refill(container: Any, contents: Any) -> None:
    entries = (one.values() if isinstance(one, dict) else one for one in (container, contents))
    if len(container) != len(contents) or any(map(is_not, *entries)):
        container.clear()
        (container.update if isinstance(container, dict | set) else container.extend)(contents)


def _put_back(owner: Any, name: str, before: Any) -> None:
    if getattr(owner, name, before) is not before:
        with suppress(AttributeError, TypeError):  # It is computed anew at each call.
            setattr(owner, name, before)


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
    if isinstance(value, dict | list | tuple | deque):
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
