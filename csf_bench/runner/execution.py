"""Carries out a plan: reuses what a folder already holds, runs the rest, and stores each record."""

from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path

from csf_bench.common.defaults import RERUNS
from csf_bench.common.errors import InputError
from csf_bench.method.driver import Algorithm3
from csf_bench.records.run import Origin
from csf_bench.records.store import Entry, open_writer, read_entries
from csf_bench.runner.adapters.registry import SolverSpec
from csf_bench.runner.plan import Notify
from csf_bench.runner.reuse import EditGuard, StoredRuns
from csf_bench.runner.settings import warn_of_equal_variants, warn_of_unread
from csf_bench.runner.stages.link import Link
from csf_bench.runner.stages.measure import guarded
from csf_bench.runner.task import Task
from csf_bench.runner.workers.local import run_locally
from csf_bench.runner.workers.process import Lost
from csf_bench.runner.workers.worker import Result, Worker
from csf_bench.sources.spec import ProblemSpec
from csf_bench.sources.usercode.option_names import option_names, passes_options_out_of_sight


@dataclass(frozen=True)
class Execution:
    jobs: int = 1
    out: Path | None = None
    # Run again what the folder holds from other options or older files, and do not refuse.
    replace: bool = False
    scheduler: str | None = None
    # Give the whole traceback of an exception in a solver or a problem.
    traceback: bool = False
    # Run everything again, whatever the folder holds.
    force: bool = False
    in_process: bool = False
    # Of the stored runs, do only these again: one of RERUNS.
    rerun: str | None = None
    # What asked for the runs. It is stored with them.
    command: str = ""

    def __post_init__(self) -> None:
        rules = {
            "jobs must be at least 1": self.jobs >= 1,
            "--in-process runs here and one at a time, so it takes no --jobs or --scheduler": not (
                self.in_process and (self.jobs > 1 or self.scheduler)
            ),
            f"rerun must be one of {', '.join(RERUNS)}": self.rerun in (None, *RERUNS),
            "--rerun needs --out, the folder that holds the runs": self.out or not self.rerun,
            "--rerun does some runs again, and --force does all: choose one": not (self.rerun and self.force),
        }
        for rule, holds in rules.items():
            if not holds:
                raise InputError(rule)


def execute(
    tasks: Sequence[Task],
    execution: Execution,
    notify: Notify,
    on_result: Callable[[Result, int, int], None] | None = None,
) -> list[Result]:
    """The results in the order of the tasks. `on_result` is told of each, with the numbers done and to do."""
    if not tasks:
        return []
    if execution.in_process:
        notify("The runs take place in this process, and have no timeout.")
        tasks = [task.with_fields(timeout=inf) for task in tasks]
    with ExitStack() as stack:
        writer = stack.enter_context(open_writer(execution.out, execution.command)) if execution.out else None
        surveyor = stack.enter_context(closing(Worker(in_process=execution.in_process)))
        _load_user_files(tasks, surveyor, notify)
        results: dict[Task, Result] = {}
        if execution.out:
            folder = StoredRuns(read_entries(execution.out, notify), execution.out, surveyor, notify)
            if execution.rerun:
                tasks, results = folder.to_rerun(tasks, execution.rerun)
            elif not execution.force:
                results = folder.reusable(tasks, execution.replace)
        stored = set(results)
        missing = [task for task in tasks if task not in stored or task.is_shown]
        if stored and not execution.rerun:
            notify(f"{len(stored)} of {len(tasks)} runs are already in {execution.out}.")
        if not missing:
            return [results[task] for task in tasks]

        said: set[str] = set()

        def relay(result: Result) -> None:
            for notice in [*result.notices, result.traceback.rstrip() if execution.traceback else ""]:
                if notice and notice not in said:
                    said.add(notice)
                    notify(notice)
            if result.bad_input:
                raise InputError(result.record.message)

        _check_user_input(missing, surveyor, relay)
        finishing = _finishing(missing, execution, surveyor, notify)
        guard = EditGuard()
        for done, (task, result) in enumerate(stack.enter_context(closing(finishing)), start=1):
            relay(result := guard.checked(task, result))
            if writer and task not in stored:
                entry = _entry(task, result, folder.edition(task.solver))
                writer.append(entry, result.rows_of_history() if task.history else None)
                if not task.is_shown:
                    result.history = []
            results[task] = result
            if on_result:
                on_result(result, done, len(missing))
    warn_of_equal_variants([results[task].record for task in tasks], notify)
    return [results[task] for task in tasks]


def _load_user_files(tasks: Sequence[Task], worker: Worker, notify: Notify) -> None:
    """Code that cannot be loaded is bad input. Code that crashes as it loads is for its runs to report."""
    readable = {}
    specs = dict.fromkeys(spec for task in tasks for spec in task.user_code.values())
    # One instance of a problem file stands for the others.
    files = {spec.location if isinstance(spec, ProblemSpec) else spec: spec for spec in specs}
    for spec in files.values():
        with suppress(Lost):
            if isinstance(names := worker.ask(_readable_options, spec), InputError):
                raise names
            if isinstance(spec, SolverSpec):
                readable[spec] = names
    warn_of_unread({task.solver: task.parameters for task in tasks}, readable, notify)


def _readable_options(link: Link, spec: ProblemSpec | SolverSpec) -> frozenset[str] | InputError | None:
    """In a worker: the names by which a solver's code could read an option; None if that cannot be told."""
    try:
        with guarded(link):
            code = link.workspace.code(spec)
    except InputError as error:
        return error
    if isinstance(spec, ProblemSpec) or spec.user_object:
        return None
    if isinstance(getattr(code.module, spec.function, None), Algorithm3):
        return None
    sources = list(code.namespace.sources.values())
    if sources and not any(map(passes_options_out_of_sight, sources)):
        return option_names(sources, spec.function)
    return None


def _check_user_input(tasks: Sequence[Task], worker: Worker, relay: Callable[[Result], None]) -> None:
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


def _entry(task: Task, result: Result, edition: int) -> Entry:
    from csf_bench.runner.environment import environment

    result.record.origin = Origin(options=task.options(), environment=result.environment or environment())
    return Entry(task.key, result.record, result.used, result.is_transient, edition)


def _finishing(
    tasks: Sequence[Task], execution: Execution, surveyor: Worker, notify: Notify
) -> Generator[tuple[Task, Result], None, None]:
    if execution.in_process:
        return ((task, surveyor.run(task)) for task in tasks)
    surveyor.close()
    if execution.scheduler:
        from csf_bench.runner.workers.cluster import run_on_cluster

        return run_on_cluster(tasks, execution.scheduler, notify)
    return run_locally(tasks, execution.jobs)
