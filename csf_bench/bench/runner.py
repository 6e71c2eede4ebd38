"""Carries out a plan: reuses what a folder already holds, runs the rest, and stores each record."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from csf_bench.bench.local import run_locally
from csf_bench.bench.plan import Notify, Task
from csf_bench.bench.settings import warn_of_equal_variants
from csf_bench.bench.survey import check_user_input, fingerprinted
from csf_bench.bench.worker import Result, Worker
from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.errors import InputError
from csf_bench.records.store import Entry, open_writer, read_entries

_CHANGES = {"problem_version": "the problem's file has changed", "solver_version": "the solver has changed"}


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


def execute(
    tasks: Sequence[Task],
    execution: Execution,
    notify: Notify,
    on_result: Callable[[Result, int, int], None] | None = None,
) -> list[Result]:
    """The results in the order of the tasks. `on_result` is told of each, with the numbers done and to do."""
    if execution.jobs < 1:
        raise InputError("jobs must be at least 1")
    with ExitStack() as stack:
        writer = stack.enter_context(open_writer(execution.out)) if execution.out else None
        surveyor = stack.enter_context(closing(Worker()))
        tasks = fingerprinted(tasks, surveyor, notify)
        results = _reusable(tasks, execution, notify)
        stored = set(results)
        # A trace or a history is not stored, so such a run is always carried out.
        missing = [task for task in tasks if task not in stored or task.trace or task.history]
        if stored:
            notify(f"{len(stored)} of {len(tasks)} runs are already in {execution.out}.")
        if not missing:
            return [results[task] for task in tasks]

        said: set[str] = set()

        def relay(result: Result) -> None:
            for notice in [*result.notices, *[result.traceback.rstrip()] * execution.traceback]:
                if notice and notice not in said:
                    said.add(notice)
                    notify(notice)
            if result.bad_input:
                raise InputError(result.record["message"])

        check_user_input(missing, surveyor, relay)
        surveyor.close()
        if execution.scheduler:
            from csf_bench.bench.cluster import run_on_cluster

            finishing = run_on_cluster(missing, execution.scheduler, notify)
        else:
            finishing = run_locally(missing, execution.jobs)
        for done, (task, result) in enumerate(stack.enter_context(closing(finishing)), start=1):
            relay(result)
            if writer and task not in stored:
                from csf_bench.bench.environment import environment

                writer.append(task.key, task.options(), result.environment or environment(), result.record)
            results[task] = result
            if on_result:
                on_result(result, done, len(missing))
    warn_of_equal_variants([results[task].record for task in tasks], notify)
    return [results[task] for task in tasks]


def _reusable(tasks: Sequence[Task], execution: Execution, notify: Notify) -> dict[Task, Result]:
    entries = read_entries(execution.out, notify) if execution.out and not execution.force else {}
    reusable, stale, older, normwise = {}, [], 0, 0
    for task in tasks:
        if (entry := entries.get(task.key)) is not None:
            if changes := _changes(entry, task.options()):
                stale.append(f"{task.key}: {', '.join(changes)}")
            elif "protocol" in entry["record"] or not execution.replace:
                reusable[task] = Result(entry["record"])
                older += "protocol" not in entry["record"]
                normwise += "referee" not in entry["record"]
    if older:
        how = (
            "were judged by the older, normwise test"
            if normwise
            else "had the older finite differences, if any"
        )
        notify(f"{normwise or older} stored runs {how}; --replace runs them again.")
    if stale and not execution.replace:
        raise InputError(
            f"{execution.out} holds {len(stale)} of these runs, made in another way ({stale[0]}). "
            "Choose another --out, or add --replace to run them again; the old lines stay in the file."
        )
    if stale:
        notify(f"Replacing {len(stale)} record(s) made in another way ({stale[0]}).")
    return reusable


def _changes(entry: Entry, options: dict[str, Any]) -> list[str]:
    record, old = entry["record"], {"referee_tol": DEFAULT_REFEREE_TOL, "tighten": True} | entry["options"]
    # An option that cannot have touched this record does not make it stale.
    within_timeout = options["timeout"] is None or (record["time"] or 0) <= options["timeout"]
    harmless = {"seed": record["seed"] is None, "timeout": record["status"] != "timeout" and within_timeout}
    # An older fingerprint of a user's code names no libraries.
    harmless |= {name: old.get(name) == options[name].split(" ")[0] for name in _CHANGES}
    return [
        _CHANGES.get(name, f"{name} was {old.get(name)!r} and is now {value!r}")
        for name, value in options.items()
        if old.get(name) != value and not harmless.get(name)
    ]
