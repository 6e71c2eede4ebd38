"""Reads result folders and CSV files into one list of runs, and says what cannot be compared."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from csf_bench.common.errors import InputError
from csf_bench.common.spelling import PAPER_FORMS, plain_spaces, problem_spelling
from csf_bench.common.words import value_words
from csf_bench.records.commands import Command, read_commands
from csf_bench.records.own_paths import to_pass_on, without_folders
from csf_bench.records.pairing import other_problem, tell_definitions_apart
from csf_bench.records.record_csv import read_results_table, unread_columns
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.records.schema import COUNTS, SCHEMA, VARYING
from csf_bench.records.store import RECORDS_FILE, is_folder, stored_entries

# How many names one warning lists.
NAMES_IN_A_WARNING = 8
_OPEN_FIELDS = ("n", "m", "formulation", "seed")
_PLURALS = {"tol": "tolerances", "max_iter": "iteration limits", "budget": "budgets"}


@dataclass
class Inputs:
    runs: list[Run] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Those that filled the folders.
    commands: list[Command] = field(default_factory=list)


class Given(NamedTuple):
    """Runs that are in memory, with the folder that they came from, if any."""

    folder: Path | None
    runs: list[Run]


def read_inputs(
    sources: Sequence[Path | Given],
    notify: Callable[[str], None],
    typed_measure: str | None = None,
    choose: Callable[[Sequence[Run]], Sequence[Run]] = list,
    own_columns: Sequence[str] = (),
) -> Inputs:
    """`own_columns` are names that were asked for, and that a table may have beside a record's fields."""
    paths = list({path.resolve(): path for path in sources if isinstance(path, Path)}.values())
    names = [path.resolve().name for path in paths]
    inputs = Inputs()
    for path, name in zip(paths, names, strict=True):
        runs = _read(path, notify, typed_measure, own_columns, inputs.warnings)
        inputs.runs += _named(runs, name if names.count(name) == 1 else path.as_posix())
    for number, given in enumerate((one for one in sources if isinstance(one, Given)), start=1):
        for run in given.runs:
            run.place = f"frame {number}"
        inputs.runs += _named(given.runs, f"frame {number}")
    folders = {(one.folder if isinstance(one, Given) else one): None for one in sources}
    for folder in filter(None, folders):
        inputs.commands += read_commands(folder if folder.name == RECORDS_FILE else folder / RECORDS_FILE)
    _unify_spellings(inputs.runs)
    _tell_options_apart(inputs.runs)
    _place_typed_rows(inputs)
    tell_definitions_apart(inputs.runs)
    _resolve_duplicates(inputs)
    inputs.runs = list(choose(inputs.runs))
    _warn_of_namesakes(inputs)
    _warn_of_unequal_limits(inputs)
    _warn_of_mixed_referees(inputs)
    inputs.runs, inputs.warnings = to_pass_on(inputs.runs), list(map(without_folders, inputs.warnings))
    return inputs


def _read(
    path: Path,
    notify: Callable[[str], None],
    typed_measure: str | None,
    own_columns: Sequence[str],
    warnings: list[str],
) -> list[Run]:
    if is_folder(path):
        return [entry.run for entry in stored_entries(path, notify, with_x=False)]
    table = read_results_table(path, typed_measure, own_columns)
    warnings += table.notices + unread_columns(path, table)
    warnings += [
        f"{path.name} has a {name} of zero. In means and ratios it counts as {least:g} s, its resolution."
        for name, least in table.resolutions.items()
    ]
    return table.runs


def _named(runs: list[Run], name: str) -> list[Run]:
    """Runs that shared an origin still do."""
    origins = {id(run.origin): run.origin for run in runs}
    named = {key: origin._replace(name=name) for key, origin in origins.items()}
    for run in runs:
        run.origin = named[id(run.origin)]
    return runs


def _unify_spellings(runs: list[Run]) -> None:
    """Names are case-blind, except those of files. A measured run's spelling wins."""
    for run in runs:
        # The paper stars the problems that it has changed.
        if run.problem.endswith("*") and (mark := PAPER_FORMS.get(problem_spelling(run.problem))):
            run.formulation, run.unstated = run.formulation or mark, run.unstated - {"formulation"}
    for name, tidy in (("problem", problem_spelling), ("solver", plain_spaces)):
        spellings: dict[str, str] = {}
        chosen: dict[tuple[bool, str], str] = {}
        for is_typed, given in sorted({(not run.is_refereed, getattr(run, name)) for run in runs}):
            tidied = tidy(given) if is_typed else given
            if not re.search(r"\.(py|nl)\b", given):
                tidied = spellings.get(given.casefold()) or spellings.setdefault(tidied.casefold(), tidied)
            chosen[is_typed, given] = tidied
        for run in runs:
            setattr(run, name, chosen[not run.is_refereed, getattr(run, name)])


def _tell_options_apart(runs: list[Run]) -> None:
    seen: dict[tuple[str, str], set[Any]] = defaultdict(set)
    for run in runs:
        seen[run.solver, "parameters"].add(run.parameters)
        for name in VARYING:
            # A table that states no budget had none, but it may have had any tolerance.
            if name not in run.unstated or not SCHEMA[name].default:
                seen[run.solver, name].add(getattr(run, name))
    for run in runs:
        is_implied = run.base_solver and len(seen[run.solver, "parameters"]) == 1
        words = [] if is_implied else [run.parameters]
        for name in VARYING:
            if len(seen[run.solver, name]) > 1 and (value := run.value(name)) is not None:
                words.append(f"{name}={value_words(value)}")
        run.variant = " ".join(filter(None, words))


def _place_typed_rows(inputs: Inputs) -> None:
    """A typed row that leaves out its size or formulation joins the one instance that fits it."""
    if all(run.is_refereed for run in inputs.runs):
        return
    candidates: dict[tuple[Any, ...], dict[Instance, Run]] = defaultdict(dict)
    for run in sorted(inputs.runs, key=lambda run: run.is_refereed):
        if run.n is not None and (run.is_refereed or run.m is not None):
            # The second key spares a row that states its seed the search through all the others.
            for key in ((run.problem, run.start, None), (run.problem, run.start, run.instance.seed)):
                candidates[key][run.instance._replace(condition="", repeat=0)] = run
    assumed, unsized = set(), set()
    for row in (run for run in inputs.runs if not run.is_refereed):
        fitting = [run for run in candidates[row.problem, row.start, row.seed].values() if _fits(row, run)]
        fitting = [run for run in fitting if run.is_refereed] or fitting
        fitting = [run for run in fitting if not run.instance.formulation] or fitting
        if len(fitting) == 1:
            instance = fitting[0].instance
            if instance.formulation and not row.formulation:
                assumed.add(instance.label)
            elif row.n is None:
                unsized.add(row.solver)
            for name in _OPEN_FIELDS:
                setattr(row, name, getattr(instance, name))
            row.unstated = row.unstated.difference(_OPEN_FIELDS)
    if assumed:
        inputs.warnings.append(f"Rows that state no formulation are compared with: {_some(assumed)}.")
    if unsized:
        inputs.warnings.append(
            f"Rows of {_some(unsized)} state no size, and are taken to have that of the other runs."
        )


def _fits(row: Run, run: Run) -> bool:
    """A row without a formulation means the problem as it stands, unless its size shows another form."""
    by_size = {"slacks", *PAPER_FORMS.values()} if row.n is not None else set()
    # Whoever gives counts of a continuous solver has relaxed the integers too.
    is_meant = bool(row.formulation) or set(run.instance.formulation.split()) <= {"relaxed", *by_size}
    return is_meant and not other_problem(row, run)


def _resolve_duplicates(inputs: Inputs) -> None:
    """Runs that agree count once. Inputs that disagree on a solver hold different versions of it."""
    copies: dict[tuple[Instance, Contender], list[Run]] = defaultdict(list)
    for run in inputs.runs:
        copies[run.instance, run.contender].append(run)
    conflicts: dict[str, set[str]] = defaultdict(set)
    for (instance, contender), group in copies.items():
        for index, run in enumerate(group):
            for other in (other for other in group[:index] if _disagree(run, other)):
                if run.origin.name == other.origin.name:
                    raise InputError(
                        f"conflicting duplicates of {contender.label} on {instance.label}: "
                        f"{other.place} and "
                        f"{run.place}. Remove one, or give them different solver names."
                    )
                conflicts[contender.solver].add(instance.label)
    for solver, problems in sorted(conflicts.items()):
        inputs.warnings.append(
            f"Conflicting duplicates: the inputs disagree about {solver} on {_some(problems)}. "
            "Its results or its code differ, so each input's runs of it are shown as a solver of their own."
        )
    for run in inputs.runs:
        if run.solver in conflicts:
            run.variant = f"{run.variant} {run.origin.name}".strip()
    # The last one stays: a measured run before a typed one, then the quicker, whatever the order of the
    # inputs.
    ranked = sorted(
        inputs.runs,
        key=lambda run: (run.is_refereed, bool(run.origin.options), bool(run.history), -(run.time or 0)),
    )
    inputs.runs = list({(run.instance, run.contender): run for run in ranked}.values())


def _disagree(one: Run, other: Run) -> bool:
    values = [(getattr(one, name), getattr(other, name)) for name in ("solved", *COUNTS)]
    if one.origin.options and other.origin.options:
        values.append((one.origin.options["solver_version"], other.origin.options["solver_version"]))
    return any(None not in pair and pair[0] != pair[1] for pair in values)


def _warn_of_namesakes(inputs: Inputs) -> None:
    solvers: dict[str, dict[Instance, set[Contender]]] = defaultdict(lambda: defaultdict(set))
    versions: dict[tuple[str, Any], set[str]] = defaultdict(set)
    for run in inputs.runs:
        if run.n is not None or not run.is_refereed:
            solvers[run.problem][run.instance].add(run.contender)
        if run.origin.options:
            versions[run.problem, run.source].add(run.origin.options["problem_version"])
            versions[run.contender.label, None].add(run.origin.options["solver_version"])
    # Several starts that every solver ran are a design, and need no warning.
    uneven = {
        problem
        for problem, instances in solvers.items()
        if len({frozenset(group) for group in instances.values()}) > 1
        or len({(instance.n, instance.m, instance.definition) for instance in instances}) > 1
    }
    if uneven:
        inputs.warnings.append(
            f"Runs of {_some(uneven)} differ in size, start, formulation or definition. "
            "Those are separate rows, and are not compared."
        )
    if changed := {name for (name, _), found in versions.items() if len(found) > 1}:
        inputs.warnings.append(f"The records were made with more than one version of {_some(changed)}.")


def _warn_of_unequal_limits(inputs: Inputs) -> None:
    runs = inputs.runs
    limits = {}
    for name in VARYING:
        # For a measured run, no value is a value too.
        stated = {getattr(run, name) for run in runs if run.is_refereed or name not in run.unstated}
        limits[_PLURALS.get(name, f"values of {name}")] = stated
    limits["timeouts, in seconds"] = {run.origin.options["timeout"] for run in runs if run.origin.options}
    for plural, values in limits.items():
        if len(values) > 1:
            inputs.warnings.append(
                f"The runs had different {plural}: {_some(set(map(value_words, values)))}."
            )


def _warn_of_mixed_referees(inputs: Inputs) -> None:
    tests: dict[str, set[str]] = defaultdict(set)
    for run in inputs.runs:
        if run.is_refereed:
            tests[f"the {run.referee} test at {run.referee_tol:g}"].add(run.solver)
    if len(tests) > 1:
        parts = "; ".join(
            f"{test} judged runs of {_some(solvers)}" for test, solvers in sorted(tests.items())
        )
        inputs.warnings.append(
            f"The records mix the referee's tests, so solved does not always mean the same: {parts}."
        )


def _some(names: set[str]) -> str:
    listed = sorted(names)
    return ", ".join(listed[:NAMES_IN_A_WARNING]) + (
        f" and {len(listed) - NAMES_IN_A_WARNING} more" if len(listed) > NAMES_IN_A_WARNING else ""
    )
