"""Which stored runs still stand, and whether the runs of one plan all had the same code."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from csf_bench.bench.plan import Notify
from csf_bench.bench.task import Task
from csf_bench.bench.workers.process import Lost
from csf_bench.bench.workers.worker import Result, Worker
from csf_bench.bench.workspace import first_change
from csf_bench.common.defaults import PROTOCOL
from csf_bench.common.errors import InputError
from csf_bench.records.history import read_rows
from csf_bench.records.run import Run
from csf_bench.records.store import Entry
from csf_bench.usercode.usage import BUILT, LIBRARY

_CHANGES = {"problem": "the problem's file has changed", "solver": "the solver has changed"}


def reusable(
    tasks: Sequence[Task],
    entries: Mapping[str, Entry],
    worker: Worker,
    folder: Path | None,
    may_replace: bool,
    notify: Notify,
) -> dict[Task, Result]:
    """Without `may_replace`, a run that was made in another way is bad input."""
    found, stale, older, answers = {}, [], [], _Answers(worker)
    renewed = unwatched = 0
    for task in tasks:
        if (entry := entries.get(task.key)) is None or entry.is_transient:
            continue
        is_older = entry.run.protocol != PROTOCOL
        changes = answers.changes(entry, task)
        # An object's fingerprint can change while its code does not, so that is no reason to refuse.
        of_objects = tuple(_CHANGES[role] for role, spec in task.user_code.items() if spec.user_object)
        if changes and all(change.startswith(of_objects) for change in changes):
            renewed += 1
        elif changes:
            stale.append(
                f"{task.key}: {', '.join(changes)}" + " since an earlier release stored it" * is_older
            )
        elif task.history and not task.is_shown and read_rows(entry.run) is None:
            unwatched += 1
        elif not (is_older and may_replace):
            found[task] = Result(entry.run)
            if is_older:
                older.append(entry.run.referee)
    if renewed:
        notify(f"{renewed} stored run(s) are done again, as their function or Problem may have changed.")
    if unwatched:
        notify(f"{unwatched} stored run(s) have no history, and are done again.")
    if older:
        notify(
            f"{len(older)} stored runs are from an earlier release, which judged them by the {older[0]} test "
            "and did not watch what files they read; --replace runs them again."
        )
    if stale and not may_replace:
        raise InputError(
            f"{folder} holds {len(stale)} of these runs, made in another way ({stale[0]}). "
            "Choose another --out, or add --replace to run them again; the old lines stay in the file."
        )
    if stale:
        notify(f"Replacing {len(stale)} record(s) made in another way ({stale[0]}).")
    return found


def is_picked(record: Run, rerun: str) -> bool:
    return not record.solved if rerun == "unsolved" else record.status == rerun


def to_rerun(
    tasks: Sequence[Task],
    entries: Mapping[str, Entry],
    worker: Worker,
    folder: Path,
    rerun: str,
    notify: Notify,
) -> tuple[list[Task], dict[Task, Result]]:
    """The runs to show, and the stored results of those among them that are not done again."""
    held = [task for task in tasks if task.key in entries]
    if not held:
        raise InputError(f"{folder} holds none of these runs, so there is nothing to rerun")
    picked = {task for task in held if is_picked(entries[task.key].run, rerun)}
    answers, kept, outdated = _Answers(worker), {}, []
    for task in (task for task in held if task not in picked):
        if changes := answers.changes(entry := entries[task.key], task):
            outdated.append(f"{task.key}: {', '.join(changes)}")
        else:
            kept[task] = Result(entry.run)
    notify(f"Rerunning {len(picked)} {rerun} run(s).")
    if outdated:
        notify(
            f"{len(outdated)} other run(s) were made in another way ({outdated[0]}). They stay in {folder}, "
            "and are not shown here; --replace, without --rerun, does them again."
        )
    if len(held) < len(tasks):
        notify(f"{len(tasks) - len(held)} of these runs are not in {folder}, and are left out.")
    # A run that had a history gets a new one.
    again = {
        task: replace(task, history=task.history or bool(entries[task.key].run.history)) for task in picked
    }
    return [again.get(task, task) for task in held if task in picked or task in kept], kept


def _changed_options(entry: Entry, task: Task) -> list[str]:
    record, options, old = entry.run, task.options(), dict(entry.options)
    # An option that cannot have touched this record does not make it stale.
    within_timeout = options["timeout"] is None or (record.time or 0) <= options["timeout"]
    harmless = {"seed": record.seed is None, "timeout": record.status != "timeout" and within_timeout}
    # An earlier release wrote the libraries of a user's code after its fingerprint.
    for role in task.user_code:
        old[f"{role}_version"] = str(old.get(f"{role}_version")).partition(" ")[0]
    return [
        _CHANGES[name.removesuffix("_version")]
        if name.endswith("_version")
        else f"{name} was {old.get(name)!r} and is now {value!r}"
        for name, value in options.items()
        if old.get(name) != value and not harmless.get(name)
    ]


class _Answers:
    """Most runs of one code used the same files, so the worker is asked once for them all."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._known: dict[Any, str | None] = {}

    def changes(self, entry: Entry, task: Task) -> list[str]:
        """How the task differs from the stored run."""
        return _changed_options(entry, task) or self._changed_files(entry, task)

    def _changed_files(self, entry: Entry, task: Task) -> list[str]:
        changes = []
        for role, spec in task.user_code.items():
            used = entry.used.get(role, {})
            if (key := (spec, *used.items())) not in self._known:
                try:
                    self._known[key] = self._worker.ask(first_change, spec, used)
                except Lost:
                    self._known[key] = "a way that makes it crash as it loads"
            if name := self._known[key]:
                changes.append(f"{_CHANGES[role]}, in {name}")
        return changes


class EditGuard:
    """A file may be edited while a plan runs, and another machine may have another copy."""

    def __init__(self) -> None:
        self._first: dict[tuple[Path | None, str], str] = {}

    def checked(self, task: Task, result: Result) -> Result:
        """An error in place of a result that used another version of a file than the runs before it."""
        for role, used in result.used.items():
            for name, version in used.items():
                first = self._first.setdefault((task.user_code[role].path, name), version)
                if first != version and not (first.startswith(BUILT) or version.startswith(BUILT)):
                    message = f"{name.removeprefix(LIBRARY)} is not what was planned: it has changed"
                    return Result(task.blank_record(status="error", message=message), is_transient=True)
        return result
