"""Carries out runs on this machine's worker processes."""

import threading
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from csf_bench.runner.task import Task
from csf_bench.runner.workers.process import POLL_SECONDS
from csf_bench.runner.workers.worker import Result, Worker
from csf_bench.sources.spec import ProblemSpec

T = TypeVar("T")


class RunQueue:
    """Each worker keeps to a problem of its own, so that no two load it, or wait for it to compile."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        by_problem: dict[ProblemSpec, deque[Task]] = {}
        for task in tasks:
            by_problem.setdefault(task.problem, deque()).append(task)
        self._untouched = deque(by_problem.values())
        self._begun: list[deque[Task]] = []
        self._lock = threading.Lock()

    def share(self) -> Iterator[Task]:
        """One worker's runs. When no problem is left untouched, it helps with the one that has most to do."""
        runs: deque[Task] = deque()
        while True:
            with self._lock:
                if not runs:
                    runs = (
                        self._untouched.popleft()
                        if self._untouched
                        else max(self._begun, key=len, default=runs)
                    )
                    self._begun = [other for other in self._begun if other and other is not runs] + [runs]
                if not runs:
                    return
                task = runs.popleft()
            yield task


def run_locally(tasks: Sequence[Task], jobs: int) -> Generator[tuple[Task, Result], None, None]:
    """Yields the results as they finish. Closing the generator kills the workers."""
    finished: SimpleQueue[tuple[Task, Result] | BaseException] = SimpleQueue()
    # The largest first where sizes are known, so that no worker is left with a long run at the end.
    waiting = RunQueue(sorted(tasks, key=lambda task: -sum(task.problem.shape or ())) if jobs > 1 else tasks)

    def drive(worker: Worker) -> None:
        try:
            for task in waiting.share():
                finished.put((task, worker.run(task)))
        except BaseException as error:
            finished.put(error)

    workers = [Worker() for _ in range(min(jobs, len(tasks)))]
    try:
        for worker in workers:
            worker.start()
        for worker in workers:
            threading.Thread(target=drive, args=(worker,), daemon=True).start()
        for _ in tasks:
            item = _next(finished)
            if isinstance(item, BaseException):
                raise item
            yield item
    finally:
        closers = [threading.Thread(target=worker.close) for worker in workers]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join()


def _next(queue: SimpleQueue[T]) -> T:
    """On Windows, Ctrl-C does not end a wait that has no timeout."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=POLL_SECONDS)
