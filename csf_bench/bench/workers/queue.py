"""The order in which workers take the runs of a plan."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence

from csf_bench.bench.plan import Task
from csf_bench.sources.model import ProblemSpec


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


def compiling_first(tasks: Sequence[Task]) -> list[Task]:
    """For a scheduler that takes them in order: one run of each compiled problem before the second of any."""
    first = {task.problem: task for task in reversed(tasks) if task.problem.source == "pycutest"}
    return sorted(tasks, key=lambda task: first.get(task.problem) is not task)
