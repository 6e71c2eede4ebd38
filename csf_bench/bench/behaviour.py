"""Tells a change in a user's code from state that it keeps between runs."""

from collections.abc import Sequence
from contextlib import closing

from csf_bench.bench.task import Task
from csf_bench.bench.workers.worker import Worker
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS

# So many of each solver's runs are tried.
SAMPLES = 3


def order_dependence(runs: Sequence[tuple[Task, Run]]) -> list[str]:
    """A notice for each solver whose result changes when one of these runs is repeated in a new worker."""
    by_solver: dict[str, list[tuple[Task, Run]]] = {}
    for task, record in runs:
        if (task.solver.path or task.problem.path) and record.status != "timeout":
            by_solver.setdefault(task.solver.label, []).append((task, record))
    varying = (
        next((task for task, record in some[:SAMPLES] if _varies(task, record)), None)
        for some in by_solver.values()
    )
    return [
        f"The runs of {task.solver.label} depend on their order, or on chance: {task.key} ends differently "
        "when it is repeated. Keep no state between calls, and make a generator from the option `seed`."
        for task in varying
        if task
    ]


def _varies(task: Task, record: Run) -> bool:
    with closing(Worker()) as worker:
        repeats = [worker.run(task).record for _ in range(2)]
    ended = [other for other in repeats if other.status != "timeout"]
    return any(other.value(name) != record.value(name) for other in ended for name in ("x", *COUNTS))
