"""Carries out runs on this machine's worker processes."""

import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from csf_bench.bench.plan import Task
from csf_bench.bench.workers.process import POLL_SECONDS
from csf_bench.bench.workers.queue import RunQueue
from csf_bench.bench.workers.worker import Result, Worker

T = TypeVar("T")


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
