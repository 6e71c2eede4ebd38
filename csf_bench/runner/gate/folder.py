"""A results folder as a baseline: its runs as tasks, the files that they need, and what has changed since."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from csf_bench.common.defaults import LIBRARY
from csf_bench.common.errors import InputError
from csf_bench.common.files.text import locate
from csf_bench.common.spelling import without_sizes
from csf_bench.common.words import counted, listed
from csf_bench.records.run import Run
from csf_bench.records.software import executable_words, libraries_used
from csf_bench.records.store import Entry, stored_entries
from csf_bench.runner.adapters.registry import resolve_solver
from csf_bench.runner.environment import other_packages
from csf_bench.runner.plan import Notify, Request
from csf_bench.runner.stored_plan import refuse_untaken_settings, task_of_entry
from csf_bench.runner.task import Task
from csf_bench.sources.usercode.versions import ABSENT, file_version, library_version


def read_folder(path: Path, request: Request, notify: Notify) -> tuple[list[Run], list[Task], list[str]]:
    """Its runs, the task that made each, and what has changed since. The folder is only read."""
    request.checked_options()
    entries = stored_entries(path, notify, with_x=False, must_be_whole=True)
    # `run --out out/first` leaves the user's files two folders above the records.
    places = [Path(), path, *path.resolve().parents]
    needed = {name for entry in entries for name, _ in _files_of(entry)}
    home = min(places, key=lambda place: len(_missing(needed, place)))
    if missing := _missing(needed, home):
        raise InputError(
            f"{path} needs {counted(len(missing), 'file')} of yours that cannot be found: "
            f"{', '.join(missing)}. They are looked for from the working folder, and then from {path} and "
            "the folders above it"
        )
    _refuse_lost_code(path, entries, home)
    tasks = [task_of_entry(entry, home, request) for entry in entries]
    refuse_untaken_settings(request.settings, tasks)
    runs = [entry.run for entry in entries]
    changes = {*other_packages(runs), *_other_versions(entries, tasks), *_other_files(entries, tasks, home)}
    return runs, tasks, sorted(changes)


def _files_of(entry: Entry) -> Iterator[tuple[str, str | None]]:
    """Each as a path from the run's working folder, with the digest of any that the main file loaded."""
    run, main_files = entry.run, {}
    if run.source in ("file", "nl"):
        main_files["problem"] = without_sizes(run.problem)
    if (solver := run.base_name.rpartition(":")[0]).lower().endswith(".py"):
        main_files["solver"] = solver
    yield from ((name, None) for name in main_files.values())
    for role, used in entry.used.items():
        folder = os.path.dirname(main_files.get(role, ""))
        for name, version in used.items():
            if not name.startswith(LIBRARY) and version != ABSENT:
                yield Path(os.path.normpath(os.path.join(folder, name))).as_posix(), version


def _missing(names: Iterable[str], home: Path) -> list[str]:
    return sorted(name for name in names if not os.path.exists(locate(name, home)))


def _refuse_lost_code(path: Path, entries: Sequence[Entry], home: Path) -> None:
    """An executable may be absent, and an object from Python has no file."""
    lost = {entry.run.problem for entry in entries if entry.run.source == "python"}
    for name in {entry.run.base_name for entry in entries}:
        lost.add(name)
        with suppress(InputError):
            resolve_solver(name, home)
            lost.remove(name)
    if lost:
        raise InputError(
            f"{path} cannot be repeated without {listed(sorted(lost))}. An executable has to be on the PATH, "
            "and a function or a Problem from Python has to be saved in a file and run from there"
        )


def _other_versions(entries: Sequence[Entry], tasks: Sequence[Task]) -> Iterator[str]:
    kinds = {
        (id(entry.run.origin), task.solver, entry.run.source): entry
        for entry, task in zip(entries, tasks, strict=True)
    }
    for (_, solver, _), entry in kinds.items():
        pairs = {name: (one, library_version(name)) for name, one in libraries_used(entry.run).items()}
        if solver.executable:
            before, now = map(executable_words, (entry.options["solver_version"], solver.fingerprint))
            pairs[solver.name] = before, now
        for name, (before, now) in pairs.items():
            if before != now:
                yield f"{name} was {before} and is now {now or 'absent'}"


def _other_files(entries: Sequence[Entry], tasks: Sequence[Task], home: Path) -> Iterator[str]:
    for name, version in {pair for entry in entries for pair in _files_of(entry)}:
        if version and version != file_version(locate(name, home)):
            yield f"{name} has changed"
    for entry, task in zip(entries, tasks, strict=True):
        problem, solver = (str(entry.options[f"{role}_version"]) for role in ("problem", "solver"))
        if entry.run.source in ("file", "nl") and problem.partition(" ")[0] != task.problem.fingerprint:
            yield f"{without_sizes(entry.run.problem)} has changed"
        if task.solver.path and solver.partition(" ")[0] != task.solver.fingerprint:
            yield f"{task.solver.name.rpartition(':')[0]} has changed"
