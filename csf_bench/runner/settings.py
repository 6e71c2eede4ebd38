"""From --set and --sweep to the parameters of each solver."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, NamedTuple

from csf_bench.common.errors import InputError
from csf_bench.common.limits import refuse_too_many
from csf_bench.common.words import did_you_mean
from csf_bench.records.run import Run
from csf_bench.records.schema import COUNTS, SCHEMA
from csf_bench.runner.adapters.ours import parameter_names, pipeline_options
from csf_bench.runner.adapters.registry import SolverSpec
from csf_bench.runner.task import Parameters


class Variant(NamedTuple):
    parameters: Parameters
    # The run's options that the sweep sets.
    options: dict[str, Any]


def parse_settings(entries: Iterable[str]) -> dict[str, str]:
    """NAME=VALUE words, one to an entry or several with spaces between. A solver's label may have spaces."""
    settings = {}
    for entry in entries:
        text = "=".join(map(str.strip, entry.split("=")))
        for word in re.findall(r"[^\s=][^=]*\.[^\s=]*=\S*|\S+", text):
            name, _, value = word.partition("=")
            if not (name and value):
                raise InputError(f"a parameter is set as NAME=VALUE, not as {word!r}")
            settings[name] = value
    return settings


def parse_sweeps(entries: Iterable[str]) -> dict[str, list[str]]:
    sweeps = {}
    for entry in entries:
        name, _, values = entry.partition("=")
        sweeps[name.strip()] = [value.strip() for value in values.split(",") if value.strip()]
    return sweeps


def assign_parameters(
    settings: Mapping[str, Any], solvers: Sequence[SolverSpec], must_be_taken: bool = True
) -> dict[SolverSpec, Parameters]:
    """NAME goes to every solver that has it, and SOLVER.NAME to that one, which is how a peer gets any."""
    assigned: dict[SolverSpec, dict[str, str]] = {solver: {} for solver in solvers}
    labels = {solver.label.casefold() for solver in solvers if solver.label != solver.name}
    # The more specific setting wins, whatever the order.
    for full_name in sorted(settings, key=lambda name: ("." in name, _owner(name) in labels)):
        for solver in _takers(full_name, solvers, must_be_taken):
            assigned[solver][_own_name(full_name, solver)] = str(settings[full_name])
    return {solver: checked_parameters(solver, values) for solver, values in assigned.items()}


def checked_parameters(solver: SolverSpec, values: Mapping[str, str]) -> Parameters:
    if solver.is_ours:
        try:
            pipeline_options(solver.name, values)
        except ValueError as error:
            raise InputError(f"{solver.label}: {error}") from None
    return tuple(sorted(values.items()))


def swept(
    assigned: Mapping[SolverSpec, Parameters], sweeps: Mapping[str, Iterable[Any]]
) -> dict[SolverSpec, Variant]:
    """Each solver that takes a swept name becomes one variant for each combination of values."""
    choices: dict[SolverSpec, dict[str, list[str]]] = {solver: {} for solver in assigned}
    with_tolerances = []
    for full_name, values in sweeps.items():
        words = list(dict.fromkeys(map(str, values)))
        if not (full_name and words) or any(len(word.split()) != 1 for word in words):
            raise InputError(
                f"a sweep is given as NAME=V1,V2, with commas between the values of {full_name!r}"
            )
        if full_name.casefold() == "tol":
            with_tolerances = [solver for solver in assigned if solver.takes_settings]
            # An executable that cannot be given the run's tolerance may have an option of that name.
            takers, full_name = [one for one in assigned if one.takes_settings or one.executable], "tol"
        else:
            takers = _takers(full_name, list(assigned), must_be_taken=True)
        for solver in takers:
            choices[solver][_own_name(full_name, solver)] = words
    variants = {}
    for solver, lists in choices.items():
        refuse_too_many(prod(map(len, lists.values())), "the sweep has", "variants")
        for combination in product(*lists.values()):
            chosen = dict(zip(lists, combination, strict=True))
            marks = " ".join(f"{name}={value}" for name, value in chosen.items())
            variant = replace(solver, label=f"{solver.label}[{marks}]") if chosen else solver
            options = {"tol": _tolerance(chosen.pop("tol"))} if solver in with_tolerances else {}
            variants[variant] = Variant(checked_parameters(variant, dict(assigned[solver]) | chosen), options)
    return variants


def _tolerance(word: str) -> float:
    try:
        return float(SCHEMA["tol"].checked(float(word)))
    except ValueError:
        raise InputError(f"a sweep of tol takes positive numbers, not {word!r}") from None


def warn_of_unread(
    assigned: Mapping[SolverSpec, Parameters],
    readable: Mapping[SolverSpec, frozenset[str] | None],
    notify: Callable[[str], None],
) -> None:
    """`**options` swallows any name, so look for it among those that the solver's code can read."""
    ours = [name for solver in assigned if solver.is_ours for name in parameter_names(solver.name)]
    notices = [
        f"Only {solver.name} gets {name}, and its code does not mention an option of that name."
        + did_you_mean(name, ours or names)
        for solver, names in readable.items()
        for name, _ in assigned[solver]
        if names is not None and name not in names and name not in ours
    ]
    for notice in dict.fromkeys(notices):
        notify(notice)


def warn_of_equal_variants(records: Iterable[Run], notify: Callable[[str], None]) -> None:
    """The variants of a sweep are named as in mine[rho=10]."""
    outcomes: dict[str, dict[str, list[Any]]] = {}
    for record in records:
        if record.base_solver and record.solver.endswith("]") and record.x:
            variants = outcomes.setdefault(record.solver.rpartition("[")[0], {})
            variants.setdefault(record.solver, []).append([record.value(name) for name in ("x", *COUNTS)])
    for solver, variants in outcomes.items():
        first, *others = variants.values()
        if others and all(other == first for other in others):
            notify(f"Every variant of {solver} gave the same points and counts, so the sweep had no effect.")


def _owner(full_name: str) -> str:
    return full_name.rpartition(".")[0].casefold()


def _own_name(full_name: str, solver: SolverSpec) -> str:
    name = full_name.rpartition(".")[2]
    return name.casefold() if solver.is_ours else name


def _takers(full_name: str, solvers: Sequence[SolverSpec], must_be_taken: bool) -> list[SolverSpec]:
    owner, name = _owner(full_name), full_name.rpartition(".")[2]
    known = {solver: parameter_names(solver.name) for solver in solvers if solver.is_ours}
    is_of_ours = any(name.casefold() in names for names in known.values())

    def takes(solver: SolverSpec) -> bool:
        if solver.is_ours:
            return name.casefold() in known[solver]
        # An executable stops at an option that it does not know.
        return bool(owner or solver.path or (solver.executable and not is_of_ours))

    takers = [
        solver
        for solver in solvers
        if owner in ("", solver.label.casefold(), solver.name.casefold()) and takes(solver)
    ]
    if must_be_taken and not takers:
        names = list(dict.fromkeys(name for names in known.values() for name in names))
        peers = [solver.label for solver in solvers if solver.is_peer]
        hint = did_you_mean(name, names)
        if names:
            hint += f" The parameters are {', '.join(names)}."
        if peers:
            hint += f" The peers take none unless they are named, as in {peers[0]}.{name}."
        raise InputError(f"no solver of this run has a parameter {full_name!r}.{hint}")
    return takers
