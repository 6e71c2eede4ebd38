"""Carries out runs in the calling process, for a debugger or a profiler. There is no timeout."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from csf_bench.problem import TALLIED
from csf_bench.runner.stages.link import Link
from csf_bench.runner.stages.workspace import Workspace

T = TypeVar("T")


class ThisProcess:
    """It stands in for a `WorkerProcess`."""

    is_lost = False

    def __init__(self) -> None:
        self.tally = [0] * len(TALLIED)
        self._workspace = Workspace(is_own_process=False)
        self._scratch = TemporaryDirectory(prefix="csf-bench-", ignore_cleanup_errors=True)

    def call(
        self,
        function: Callable[..., T],
        arguments: tuple[Any, ...],
        seconds: float,
        name: str,
        listen: Callable[[Any], None] = lambda _: None,
    ) -> T:
        link = Link(listen, self.tally, Path(self._scratch.name), lambda _: None, self._workspace)
        with _as_in_a_worker.entered():
            return function(link, *arguments)

    def kill(self) -> None:
        self._scratch.cleanup()


class _WorkerSettings:
    """One BLAS thread, so that the counts are a worker's, and no warnings.

    These belong to the whole process. So the first thread to enter sets them, and the last restores them.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock, self._users, self._restoring = threading.Lock(), 0, ExitStack()

    @contextmanager
    def entered(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._restoring.enter_context(threadpool_limits(1))
                self._restoring.enter_context(warnings.catch_warnings(action="ignore"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._restoring.close()


_as_in_a_worker = _WorkerSettings()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_as_in_a_worker.reset)
