"""What a user's code can change for all that runs after it: the working folder and the environment."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self

from csf_bench.common.randomness import generators_kept


@dataclass(frozen=True)
class Surroundings:
    # None if it has been deleted.
    folder: str | None
    variables: dict[str, str]

    @classmethod
    def now(cls) -> Self:
        try:
            return cls(os.getcwd(), dict(os.environ))
        except OSError:
            return cls(None, dict(os.environ))

    def restore(self) -> None:
        with suppress(OSError):
            os.chdir(self.folder or os.curdir)
        for name in os.environ.keys() - self.variables.keys():
            del os.environ[name]
        os.environ.update(self.variables.items() - os.environ.items())


@contextmanager
def surroundings_kept() -> Iterator[Surroundings]:
    before = Surroundings.now()
    try:
        yield before
    finally:
        before.restore()


@contextmanager
def callers_process_kept() -> Iterator[None]:
    """For a user's code in the caller's own process.

    The global generators, the working folder and the environment are shared by all its threads, so these
    take turns.
    """
    with _turns, generators_kept(), surroundings_kept():
        yield


def _new_turns() -> None:
    """A fork has none of the threads that may hold the lock."""
    global _turns
    _turns = threading.RLock()


_turns = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_turns)
