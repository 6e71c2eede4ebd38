"""Which stored runs still stand, and whether the runs of one plan all had the same code."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from csf_bench.common.defaults import LIBRARY
from csf_bench.common.errors import InputError
from csf_bench.records.history import read_rows
from csf_bench.records.run import Run
from csf_bench.records.store import Entry
from csf_bench.runner.adapters.registry import SolverSpec
from csf_bench.runner.behaviour import CHEAP_SECONDS, Finding, check_problem, check_solver, most_telling
from csf_bench.runner.plan import Notify
from csf_bench.runner.stages.link import Link
from csf_bench.runner.stages.measure import guarded
from csf_bench.runner.task import Task
from csf_bench.runner.workers.process import Lost
from csf_bench.runner.workers.worker import Result, Worker
from csf_bench.sources.spec import ProblemSpec

_CHANGES = {"problem": "the problem's file has changed", "solver": "the solver has changed"}


class StoredRuns:
    """A folder's entries, as they stand to one plan."""

    def __init__(self, entries: Mapping[str, Entry], folder: Path, worker: Worker, notify: Notify) -> None:
        self._entries, self._folder, self._worker, self._notify = entries, folder, worker, notify
        # For each user's solver, an edition of stored runs that it was found to agree with.
        self._editions: dict[Any, int] = {}
        self._new_edition = 1 + max((entry.edition for entry in entries.values()), default=0)

    def edition(self, solver: SolverSpec) -> int:
        """The number that a new run of a user's solver is stored with.

        Runs with one number came from code that behaved alike, so one repeat speaks for them all.
        """
        return self._editions.get(_code_of(solver), self._new_edition) if solver.path else 0

    def reusable(self, tasks: Sequence[Task], may_replace: bool) -> dict[Task, Result]:
        """Without `may_replace`, a run that was made in another way is bad input."""
        stored = [task for task in tasks if task.key in self._entries]
        stored = [task for task in stored if not self._entries[task.key].is_transient]
        changes = self._changes(stored)
        found, stale, older = {}, [], []
        renewed = without_history = 0
        for task in stored:
            run = self._entries[task.key].run
            is_older = run.has_older_rules
            # An object's fingerprint can change while its code does not, so that is no reason to refuse.
            of_objects = tuple(_CHANGES[role] for role, spec in task.user_code.items() if spec.user_object)
            if changes[task] and all(change.startswith(of_objects) for change in changes[task]):
                renewed += 1
            elif changes[task]:
                since = " since an earlier release stored it" if is_older else ""
                stale.append(f"{task.key}: {', '.join(changes[task])}{since}")
            elif task.history and not task.is_shown and read_rows(run) is None:
                without_history += 1
            elif not (is_older and (may_replace or run.verdict is None)):
                found[task] = Result(run)
                if is_older:
                    older.append(run.referee)
        if stale and not may_replace:
            raise InputError(
                f"{self._folder} holds {len(stale)} of these runs, made in another way ({stale[0]}). "
                "Choose another --out, or add --replace to run them again; the old lines stay in the file."
            )
        if stale:
            self._notify(f"Replacing {len(stale)} record(s) made in another way ({stale[0]}).")
        if renewed:
            self._notify(
                f"{renewed} stored run(s) are done again, as their function or Problem may have changed."
            )
        if without_history:
            self._notify(f"{without_history} stored run(s) have no history, and are done again.")
        if older:
            self._notify(
                f"{len(older)} stored runs are from an earlier release, and were made under its rules and "
                f"judged by its {older[0]} test; --replace runs them again."
            )
        return found

    def to_rerun(self, tasks: Sequence[Task], rerun: str) -> tuple[list[Task], dict[Task, Result]]:
        """The runs to show, and the stored results of those among them that are not done again."""
        runs = {task: self._entries[task.key].run for task in tasks if task.key in self._entries}
        if not runs:
            raise InputError(f"{self._folder} holds none of these runs, so there is nothing to rerun")
        # A run that had a history gets a new one.
        picked = {
            task: replace(task, history=task.history or bool(run.history))
            for task, run in runs.items()
            if is_picked(run, rerun)
        }
        changes = self._changes([task for task in runs if task not in picked])
        kept = {task: Result(runs[task]) for task in changes if not changes[task]}
        self._notify(f"Rerunning {len(picked)} {rerun} run(s).")
        if outdated := [f"{task.key}: {', '.join(words)}" for task, words in changes.items() if words]:
            self._notify(
                f"{len(outdated)} other run(s) were made in another way ({outdated[0]}). They stay in "
                f"{self._folder}, and are not shown here; --replace, without --rerun, does them again."
            )
        if len(runs) < len(tasks):
            self._notify(
                f"{len(tasks) - len(runs)} of these runs are not in {self._folder}, and are left out."
            )
        return [picked.get(task, task) for task in runs if task in picked or task in kept], kept

    def _changes(self, tasks: Sequence[Task]) -> dict[Task, list[str]]:
        """How each task differs from its stored run. The cheaper tests come first."""
        changes = {task: _changed_options(self._entries[task.key], task) for task in tasks}
        for test in (self._changed_code, self._changed_problems, self._changed_solvers):
            for task, change in test([task for task in tasks if task.user_code and not changes[task]]):
                changes[task].append(change)
        return changes

    def _changed_code(self, tasks: Sequence[Task]) -> Iterable[tuple[Task, str]]:
        """Most runs of one code used the same files, so the worker is asked once for them all."""
        known: dict[Any, str | None] = {}
        for task in tasks:
            for role, spec in task.user_code.items():
                used = self._entries[task.key].used.get(role, {})
                if (key := (spec.location, *used.items())) not in known:
                    try:
                        known[key] = self._worker.ask(_first_change, spec, used)
                    except Lost:
                        known[key] = "a way that makes it crash as it loads" if used else None
                if name := known[key]:
                    yield task, f"{_CHANGES[role]}, in {name}"

    def _changed_problems(self, tasks: Sequence[Task]) -> Iterable[tuple[Task, str]]:
        groups = defaultdict(list)
        for task in (task for task in tasks if task.problem.path):
            groups[task.problem, task.formulation, self._entries[task.key].run.definition].append(task)
        for (problem, *_), group in groups.items():
            task = min(group, key=lambda task: self._entries[task.key].run.f is None)
            finding = check_problem(task, self._entries[task.key].run, self._worker)
            if finding is Finding.RANDOM:
                self._notify(
                    f"{problem.label} is random, so a change in it cannot be told. Its runs are reused."
                )
            elif finding is Finding.CHANGED:
                yield from ((task, f"{_CHANGES['problem']}, or its data has") for task in group)

    def _changed_solvers(self, tasks: Sequence[Task]) -> Iterable[tuple[Task, str]]:
        groups = defaultdict(list)
        for task in (task for task in tasks if task.solver.path):
            entry = self._entries[task.key]
            groups[_code_of(task.solver), entry.edition].append((task, entry.run))
        for (code, edition), group in groups.items():
            task, run = most_telling(group)
            finding = check_solver(task, run, self._worker.is_in_process)
            if finding is Finding.CHANGED:
                cause = "the solver or the rules have changed" if run.has_older_rules else _CHANGES["solver"]
                words = f"{cause}, and it ends differently on {run.instance.label}"
                yield from ((task, words) for task, _ in group)
                continue
            self._editions[code] = edition
            if finding is Finding.RANDOM:
                self._notify(
                    f"{task.solver.name} is random: it differs from itself on {run.instance.label}. So a "
                    "change in it cannot be told, and its runs are reused; --force does them again."
                )
            elif finding is Finding.TOO_SLOW:
                self._notify(
                    f"{task.solver.name} is not tested for a change, as no stored run of it ended within "
                    f"{CHEAP_SECONDS:g} s. Its runs are reused; --force does them again."
                )


def is_picked(record: Run, rerun: str) -> bool:
    return not record.solved if rerun == "unsolved" else record.status == rerun


def _code_of(solver: SolverSpec) -> tuple[Any, ...]:
    """The same for all its labels and variants."""
    return solver.location, solver.function


def _changed_options(entry: Entry, task: Task) -> list[str]:
    record, options, old = entry.run, task.options(), dict(entry.options)
    # An option that cannot have touched this record does not make it stale.
    within_timeout = options["timeout"] is None or (record.time or 0) <= options["timeout"]
    harmless = {"seed": record.seed is None, "timeout": record.status != "timeout" and within_timeout}
    # An earlier release wrote the libraries of a user's code after its fingerprint.
    for role in task.user_code:
        old[f"{role}_version"] = str(old[f"{role}_version"]).partition(" ")[0]
    return [
        _CHANGES[name.removesuffix("_version")]
        if name.endswith("_version")
        else f"{name} was {old[name]!r} and is now {value!r}"
        for name, value in options.items()
        if old[name] != value and not harmless.get(name)
    ]


def _first_change(link: Link, spec: ProblemSpec | SolverSpec, used: Mapping[str, str]) -> str | None:
    with guarded(link):
        return link.workspace.code(spec).first_change(used)


class EditGuard:
    """A file may be edited while a plan runs, and another machine may have another copy."""

    def __init__(self) -> None:
        self._first: dict[tuple[Path | None, str], str] = {}

    def checked(self, task: Task, result: Result) -> Result:
        """An error in place of a result that used another version of a file than the runs before it."""
        for role, used in result.used.items():
            for name, version in used.items():
                if self._first.setdefault((task.user_code[role].path, name), version) != version:
                    message = f"{name.removeprefix(LIBRARY)} is not what was planned: it has changed"
                    return Result(task.blank_record(status="error", message=message), is_transient=True)
        return result
