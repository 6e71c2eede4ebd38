"""What a user's code can change for all that runs after it: the working folder and the environment."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Self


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
