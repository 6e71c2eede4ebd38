"""Carries out runs in the calling process, for a debugger or a profiler. There is no timeout."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from csf_bench.bench.measure import forget_loaded_code
from csf_bench.bench.workers.process import Link
from csf_bench.common.randomness import generators_kept
from csf_bench.problem import TALLIED

T = TypeVar("T")


class ThisProcess:
    """It stands in for a `WorkerProcess`."""

    is_lost = False

    def __init__(self) -> None:
        forget_loaded_code()
        self.tally = [0] * len(TALLIED)
        self._scratch = TemporaryDirectory(prefix="csf-bench-", ignore_cleanup_errors=True)

    def call(
        self,
        function: Callable[..., T],
        arguments: tuple[Any, ...],
        seconds: float,
        name: str,
        listen: Callable[[Any], None] = lambda _: None,
    ) -> T:
        link = Link(listen, self.tally, Path(self._scratch.name), lambda _: None, is_in_process=True)
        # One thread, as in a worker, so that the counts are the same.
        with generators_kept(), threadpool_limits(1):
            return function(link, *arguments)

    def kill(self) -> None:
        # Or a later fork would inherit it.
        forget_loaded_code()
        self._scratch.cleanup()
