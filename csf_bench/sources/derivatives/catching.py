"""Finds the exceptions that a user's code catches. Each may hide a branch from a trace."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any

from csf_bench.common.errors import Untraceable
from csf_bench.problem import Vector
from csf_bench.sources.usercode.source import is_own

# An exception's type, and the file and the line of the user's code that it reached.
Place = tuple[type, str, int]


@contextmanager
def _exceptions_met() -> Iterator[set[Place]]:
    """Those that reach the user's code in this thread, whether it catches them or not."""
    met: set[Place] = set()
    owned: dict[str, bool] = {}

    def in_frame(frame: FrameType, event: str, details: Any) -> Callable[..., Any]:
        if event == "exception" and not issubclass(details[0], StopIteration | GeneratorExit):
            met.add((details[0], frame.f_code.co_filename, frame.f_lineno))
        return in_frame

    def at_a_call(frame: FrameType, *_: Any) -> Callable[..., Any] | None:
        if (file := frame.f_code.co_filename) not in owned:
            owned[file] = is_own(file) and not file.startswith("<frozen")
        if not owned[file]:
            return None
        frame.f_trace_lines = False
        return in_frame

    before = sys.gettrace()
    sys.settrace(at_a_call)
    try:
        yield met
    finally:
        sys.settrace(before)


def refusing_hidden_branches(function: Callable[[Any], Any], x: Vector) -> Callable[[Any], Any]:
    """It raises Untraceable if the function catches an exception on symbols that it does not catch at x."""
    with _exceptions_met() as usual, suppress(ArithmeticError, ValueError):
        function(x.copy())

    def call(symbols: Any) -> Any:
        with _exceptions_met() as met:
            values = function(symbols)
        for kind, _, line in met - usual:
            raise Untraceable(f"they catch the {kind.__name__} that a symbol causes in line {line}")
        return values

    return call
