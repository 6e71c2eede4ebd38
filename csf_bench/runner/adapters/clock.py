"""A peer's own time: from the call of its solver to the return, less the time in our callbacks."""

from collections.abc import Callable
from time import perf_counter
from typing import Any


class Clock:
    def __init__(self) -> None:
        self.seconds = 0.0

    def __enter__(self) -> None:
        self.seconds -= perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds += perf_counter()

    def stopped_in(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            began = perf_counter()
            try:
                return callback(*arguments)
            finally:
                self.seconds -= perf_counter() - began

        return call
