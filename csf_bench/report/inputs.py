"""Reads result folders and CSV files into one list of runs, and says what cannot be compared."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.common.errors import InputError
from csf_bench.common.spelling import plain_spaces, problem_spelling
from csf_bench.records.commands import Command, read_commands
from csf_bench.records.record import COUNTS, EXTRA, flattened, referee_of
from csf_bench.records.record_csv import read_results_table, unread_columns
from csf_bench.records.store import RECORDS_FILE, read_entries
from csf_bench.report.comparison import Contender, Instance

# How many names one warning lists.
NAMED = 8


@dataclass
class Inputs:
    # Records, with `refereed`, and with `options` and `environment` where a folder gave them.
    runs: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Those that filled the folders.
    commands: list[Command] = field(default_factory=list)


class Given(NamedTuple):
    """Entries that are in memory, with the folder that holds their histories, if any."""

    folder: Path | None
    entries: list[dict[str, Any]]


def read_inputs(
    sources: Sequence[Path | Given],
    notify: Callable[[str], None],
    typed_measure: str | None = None,
    choose: Callable[[list[dict[str, Any]]], list[dict[str, Any]]] = list,
) -> Inputs:
    paths = list({path.resolve(): path for path in sources if isinstance(path, Path)}.values())
    names = [path.resolve().name for path in paths]
    inputs = Inputs()
    for path, name in zip(paths, names, strict=True):
        origin = name if names.count(name) == 1 else path.as_posix()
        for run in _read(path, notify, typed_measure, inputs.warnings):
            run["origin"] = origin
            inputs.runs.append(run)
    for number, given in enumerate((one for one in sources if isinstance(one, Given)), start=1):
        name = f"frame {number}"
        inputs.runs += [run | {"origin": name} for run in _runs_of(given.entries, given.folder, name)]
    folders = {(one.folder if isinstance(one, Given) else one): None for one in sources}
    for folder in filter(None, folders):
        inputs.commands += read_commands(folder if folder.name == RECORDS_FILE else folder / RECORDS_FILE)
    _unify_spellings(inputs.runs)
    _tell_options_apart(inputs.runs)
    _place_typed_rows(inputs)
    _resolve_duplicates(inputs)
    inputs.runs = choose(inputs.runs)
    _warn_of_namesakes(inputs)
    _warn_of_unequal_limits(inputs)
    _warn_of_mixed_referees(inputs)
    return inputs


def _read(
    path: Path, notify: Callable[[str], None], typed_measure: str | None, warnings: list[str]
) -> list[dict[str, Any]]:
    folder = path.parent if path.name == RECORDS_FILE else path
    if os.path.isdir(folder):
        entries = read_entries(folder, notify, with_x=False).values()
        if not entries:
            raise InputError(f"{folder} holds no records; `csf-bench run --out {folder}` stores some")
        return _runs_of(entries, folder, str(folder))
    runs = []
    table = read_results_table(path, typed_measure)
    warnings += table.notices + unread_columns(path, table)
    warnings += [
        f"{path.name} has a {name} of zero. In means and ratios it counts as {least:g} s, its resolution."
        for name, least in table.resolutions.items()
    ]
    for place, row in table.rows:
        # Only a file that `run` printed carries the referee's measures.
        refereed = {"violation", "stationarity", "status"} <= row.keys() and bool(row["status"])
        refereed = refereed and (not row["solved"] or None not in (row["violation"], row["stationarity"]))
        if row.get("solved") is None:
            costs = [*COUNTS, "time", "solver_time", *(name for name in row if name.startswith(EXTRA))]
            row["solved"] = any(row.get(name) is not None for name in costs)
        row.update(
            refereed=refereed,
            place=place,
            options=None,
            environment=None,
            variant="",
            resolutions=table.resolutions,
        )
        runs.append(row)
    return runs


def _runs_of(entries: Iterable[Mapping[str, Any]], folder: Path | None, place: str) -> list[dict[str, Any]]:
    runs = []
    for entry in entries:
        runs.append(run := entry["record"])
        run.update(flattened(run) if run.get("extra") else {})
        run.update(refereed=True, place=place, options=entry["options"], environment=entry["environment"])
        if "history" in entry:
            run["history"] = (folder, entry["history"])
    return runs


def _unify_spellings(runs: list[dict[str, Any]]) -> None:
    """Names are case-blind, except those of files. A measured run's spelling wins."""
    for name, tidy in (("problem", problem_spelling), ("solver", plain_spaces)):
        spellings: dict[str, str] = {}
        chosen: dict[tuple[bool, str], str] = {}
        for is_typed, given in sorted({(not run["refereed"], run[name]) for run in runs}):
            tidied = tidy(given) if is_typed else given
            if not re.search(r"\.(py|nl)\b", given):
                tidied = spellings.get(given.casefold()) or spellings.setdefault(tidied.casefold(), tidied)
            chosen[is_typed, given] = tidied
        for run in runs:
            run[name] = chosen[not run["refereed"], run[name]]


def _tell_options_apart(runs: list[dict[str, Any]]) -> None:
    seen: dict[tuple[str, str], set[Any]] = defaultdict(set)
    for run in runs:
        for option in ("tol", "max_iter", "parameters", "budget"):
            seen[run["solver"], option].add(run.get(option))
    for run in runs:
        differing = [
            f"{option}={run[option]:g}"
            for option in ("tol", "max_iter")
            if run.get(option) is not None and len(seen[run["solver"], option] - {None}) > 1
        ]
        if run.get("budget") and len(seen[run["solver"], "budget"]) > 1:
            differing.append(f"budget={run['budget']}")
        is_implied = run.get("base_solver") and len(seen[run["solver"], "parameters"]) == 1
        run["variant"] = " ".join(filter(None, [None if is_implied else run.get("parameters"), *differing]))


def _place_typed_rows(inputs: Inputs) -> None:
    """A typed row that leaves out its size or formulation joins the one instance that fits it."""
    stated = ("n", "m", "formulation")
    candidates: dict[tuple[str, int], set[Instance]] = defaultdict(set)
    for run in inputs.runs:
        if run.get("n") is not None and (run["refereed"] or run.get("m") is not None):
            instance = Instance.of(run)
            candidates[instance.problem, instance.start].add(instance)
    refereed = {Instance.of(run) for run in inputs.runs if run["refereed"]}
    assumed, unsized = set(), set()
    for run in inputs.runs:
        if run["refereed"]:
            continue
        given = {name: run[name] for name in (*stated, "seed") if run.get(name) not in (None, "")}
        fitting = [
            instance
            for instance in candidates[run["problem"], run.get("start") or 0]
            if all(getattr(instance, name) == value for name, value in given.items())
        ]
        fitting = [instance for instance in fitting if instance in refereed] or fitting
        # With no formulation stated, the problem as it stands is meant, if that was run.
        fitting = [instance for instance in fitting if not instance.formulation] or fitting
        if len(fitting) == 1:
            run.update({name: getattr(fitting[0], name) for name in (*stated, "seed")})
            if fitting[0].formulation and "formulation" not in given:
                assumed.add(fitting[0].label)
            elif "n" not in given:
                unsized.add(run["solver"])
    if assumed:
        inputs.warnings.append(f"Rows that state no formulation are compared with: {_some(assumed)}.")
    if unsized:
        inputs.warnings.append(
            f"Rows of {_some(unsized)} state no size, and are taken to have that of the other runs."
        )


def _resolve_duplicates(inputs: Inputs) -> None:
    """Runs that agree count once. Inputs that disagree on a solver hold different versions of it."""
    copies: dict[tuple[Instance, Contender], list[dict[str, Any]]] = defaultdict(list)
    for run in inputs.runs:
        copies[Instance.of(run), Contender.of(run)].append(run)
    conflicts: dict[str, set[str]] = defaultdict(set)
    for (instance, contender), group in copies.items():
        for index, run in enumerate(group):
            for other in (other for other in group[:index] if _disagree(run, other)):
                if run["origin"] == other["origin"]:
                    raise InputError(
                        f"conflicting duplicates of {contender.label} on {instance.label}: "
                        f"{other['place']} and "
                        f"{run['place']}. Remove one, or give them different solver names."
                    )
                conflicts[contender.solver].add(instance.label)
    for solver, problems in sorted(conflicts.items()):
        inputs.warnings.append(
            f"Conflicting duplicates: the inputs disagree about {solver} on {_some(problems)}. "
            "Its results or its code differ, so each input's runs of it are shown as a solver of their own."
        )
    for run in inputs.runs:
        if run["solver"] in conflicts:
            run["variant"] = f"{run['variant']} {run['origin']}".strip()
    # The last one stays: a measured run before a typed one, then the quicker, whatever the order of the
    # inputs.
    ranked = sorted(
        inputs.runs,
        key=lambda run: (run["refereed"], bool(run["options"]), "history" in run, -(run.get("time") or 0)),
    )
    inputs.runs = list({(Instance.of(run), Contender.of(run)): run for run in ranked}.values())


def _disagree(one: dict[str, Any], other: dict[str, Any]) -> bool:
    values = [(one.get(name), other.get(name)) for name in ("solved", *COUNTS)]
    if one["options"] and other["options"]:
        values.append((one["options"].get("solver_version"), other["options"].get("solver_version")))
    return any(None not in pair and pair[0] != pair[1] for pair in values)


def _warn_of_namesakes(inputs: Inputs) -> None:
    solvers: dict[str, dict[Instance, set[Contender]]] = defaultdict(lambda: defaultdict(set))
    versions: dict[tuple[str, Any], set[str]] = defaultdict(set)
    for run in inputs.runs:
        if run.get("n") is not None or not run["refereed"]:
            solvers[run["problem"]][Instance.of(run)].add(Contender.of(run))
        if run["options"]:
            versions[run["problem"], run["source"]].add(run["options"].get("problem_version"))
            versions[Contender.of(run).label, None].add(run["options"].get("solver_version"))
    # Several starts that every solver ran are a design, and need no warning.
    uneven = {
        problem
        for problem, instances in solvers.items()
        if len({frozenset(group) for group in instances.values()}) > 1
        or len({(instance.n, instance.m) for instance in instances}) > 1
    }
    if uneven:
        inputs.warnings.append(
            f"Runs of {_some(uneven)} differ in size, start or formulation. "
            "Those are separate rows, and are not compared."
        )
    if changed := {name for (name, _), found in versions.items() if len(found) > 1}:
        inputs.warnings.append(f"The records were made with more than one version of {_some(changed)}.")


def _warn_of_unequal_limits(inputs: Inputs) -> None:
    runs = inputs.runs
    limits = {
        "tolerances": {run.get("tol") for run in runs},
        "iteration limits": {run.get("max_iter") for run in runs},
        "budgets": {run.get("budget") or "none" for run in runs if run["refereed"]},
        "timeouts, in seconds": {run["options"].get("timeout") or "none" for run in runs if run["options"]},
    }
    for name, values in limits.items():
        if len(words := {f"{one:g}" if isinstance(one, float) else str(one) for one in values - {None}}) > 1:
            inputs.warnings.append(f"The runs had different {name}: {_some(words)}.")


def _warn_of_mixed_referees(inputs: Inputs) -> None:
    tests: dict[str, set[str]] = defaultdict(set)
    for run in inputs.runs:
        if run["refereed"]:
            bar = run.get("referee_tol") or DEFAULT_REFEREE_TOL
            tests[f"the {referee_of(run)} test at {bar:g}"].add(run["solver"])
    if len(tests) > 1:
        parts = "; ".join(
            f"{test} judged runs of {_some(solvers)}" for test, solvers in sorted(tests.items())
        )
        inputs.warnings.append(
            f"The records mix the referee's tests, so solved does not always mean the same: {parts}."
        )


def _some(names: set[str]) -> str:
    listed = sorted(names)
    return ", ".join(listed[:NAMED]) + (f" and {len(listed) - NAMED} more" if len(listed) > NAMED else "")
