"""Looks at a user's code before anything runs. That is done in a worker, as the code may crash."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from csf_bench.bench.identity import readable_options
from csf_bench.bench.plan import Notify, Task
from csf_bench.bench.settings import warn_of_unread
from csf_bench.bench.workers.process import Lost
from csf_bench.bench.workers.worker import Result, Worker
from csf_bench.common.errors import InputError
from csf_bench.solvers.registry import SolverSpec


def load_user_files(tasks: Sequence[Task], worker: Worker, notify: Notify) -> None:
    """Code that cannot be loaded is bad input. Code that crashes as it loads is for its runs to report."""
    readable = {}
    for spec in dict.fromkeys(spec for task in tasks for spec in task.user_code.values()):
        with suppress(Lost):
            if isinstance(names := worker.ask(readable_options, spec), InputError):
                raise names
            if isinstance(spec, SolverSpec):
                readable[spec] = names
    warn_of_unread({task.solver: task.parameters for task in tasks}, readable, notify)


def check_user_input(tasks: Sequence[Task], worker: Worker, relay: Callable[[Result], None]) -> None:
    """A mistake in a user's file, or in a peer's options, is reported before anything runs."""
    samples: dict[object, Task] = {}
    for task in tasks:
        for spec in (task.problem, task.solver):
            if spec.path:
                samples.setdefault(spec, task)
        if task.parameters and not task.solver.is_ours:
            samples.setdefault((task.solver, task.parameters), task)
    for task in dict.fromkeys(samples.values()):
        relay(worker.run(task, check_only=True))
