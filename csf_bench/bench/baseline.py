"""A baseline lists runs and their counts. This module reruns it and finds the regressions."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from csf_bench.bench.plan import Task
from csf_bench.bench.record import Record
from csf_bench.bench.record_csv import read_baseline_table
from csf_bench.bench.settings import assign_parameters, checked_parameters, parse_settings
from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_REFEREE_TOL, DEFAULT_TOL, NORMWISE
from csf_bench.common.errors import InputError
from csf_bench.solvers.registry import resolve_solver
from csf_bench.sources.model import PAPER_FORMS, ProblemSpec
from csf_bench.sources.names import resolve_member, resolve_problem
from csf_bench.sources.reformulate import Formulation
from csf_bench.sources.sets import Member, member_of_shape

GUARDED = {"iter": "Iter", "nf": "NF", "ng": "NG"}


@dataclass(frozen=True)
class Slack:
    """How far a count may rise: by a number, or by a fraction of itself."""

    absolute: float = 0.0
    relative: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Slack":
        try:
            amount = float(text.strip().removesuffix("%"))
        except ValueError:
            amount = -1
        is_percentage = text.strip().endswith("%")
        if not 0 <= amount < 1e9 or not (is_percentage or amount == int(amount)):
            raise InputError(
                "--slack takes a whole number of counts, such as 2, "
                f"or a percentage, such as 10%; not {text!r}"
            )
        return cls(relative=amount / 100) if is_percentage else cls(absolute=amount)

    def allows(self, before: int, now: int) -> bool:
        return now - before <= self.absolute + self.relative * before + 1e-9


@dataclass(frozen=True)
class Difference:
    run: str
    measure: str
    before: Any
    now: Any
    # REGRESSION, within slack, or better.
    verdict: str

    @property
    def is_regression(self) -> bool:
        return self.verdict == "REGRESSION"


def read_baseline(
    path: Path, settings: Mapping[str, str], timeout: float
) -> list[tuple[dict[str, Any], Task]]:
    """Each row with the task that reruns it. `settings` override the rows' own parameters."""
    if not os.path.exists(path):
        raise InputError(
            f"there is no baseline {path}. Make one with: "
            f"csf-bench run --problems @paper --format csv > {path}"
        )
    runs = []
    for place, row in read_baseline_table(path).rows:
        try:
            if row.get("solved") is None and all(row.get(name) is None for name in GUARDED):
                raise InputError("the row has nothing to check: give it iter, nf, ng or solved")
            runs.append((row, _task(row, path.parent, settings, timeout)))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
    # A setting that no row's solver has is a typing mistake.
    assign_parameters(settings, list(dict.fromkeys(task.solver for _, task in runs)))
    return runs


def differences(row: Mapping[str, Any], task: Task, record: Record, slack: Slack) -> list[Difference]:
    was_solved = row.get("solved") is not False
    if was_solved and not record["solved"]:
        return [
            Difference(
                task.key, "solved", "yes", f"no ({record['status']}: {record['message']})", "REGRESSION"
            )
        ]
    if record["solved"] and not was_solved:
        # The counts of a failure are no standard for a success.
        return [Difference(task.key, "solved", "no", "yes", "better")]
    found = []
    for name, title in GUARDED.items():
        before, now = row.get(name), record.get(name)
        if before is None or before == now:
            continue
        if not isinstance(now, int):
            verdict = "REGRESSION"
        else:
            verdict = (
                "better" if now < before else "within slack" if slack.allows(before, now) else "REGRESSION"
            )
        found.append(Difference(task.key, title, before, now, verdict))
    return found


def _task(row: Mapping[str, Any], folder: Path, settings: Mapping[str, str], timeout: float) -> Task:
    solver = resolve_solver(row.get("base_solver") or row.get("solver") or "csf", folder)
    if row.get("base_solver"):
        solver = replace(solver, label=row.get("solver") or solver.name)
    stated = parse_settings([row.get("parameters") or ""])
    # A row's parameters are its solver's, which a peer takes only when it is named.
    named = {name if "." in name else f"{solver.name}.{name}": value for name, value in stated.items()}
    own = assign_parameters(named, [solver])[solver]
    overrides = assign_parameters(settings, [solver], must_be_taken=False)[solver]
    try:
        formulation = Formulation.from_marks(row.get("formulation") or "", row.get("reformulate"))
    except InputError:
        raise
    except ValueError:
        raise InputError(f"unknown formulation {row['formulation']!r}") from None
    return Task(
        problem=_problem(row, folder),
        solver=solver,
        hessian=row.get("hessian") or solver.hessians[0],
        formulation=formulation,
        start=row.get("start") or 0,
        seed=row.get("seed") or 0,
        tol=row.get("tol") or DEFAULT_TOL,
        max_iter=DEFAULT_MAX_ITER if row.get("max_iter") is None else row["max_iter"],
        parameters=checked_parameters(solver, dict(own) | dict(overrides)),
        timeout=timeout,
        referee=row.get("referee") or NORMWISE,
        referee_tol=row.get("referee_tol") or DEFAULT_REFEREE_TOL,
    )


def _problem(row: Mapping[str, Any], folder: Path) -> ProblemSpec:
    source = row.get("source") if row.get("source") not in (None, "", "file") else "auto"
    if mark := PAPER_FORMS.get(row["problem"].upper()):
        # Only a row that names its referee can be of the original, and then it lacks the paper's mark.
        is_original = bool(row.get("referee")) and mark not in row.get("formulation", mark)
        return resolve_member(Member(row["problem"].upper(), is_original=is_original), str(source))
    # A set's problem is listed under its plain name, at a size that may not be the source's default.
    if member := member_of_shape(row["problem"], (row.get("n"), row.get("m"))):
        return resolve_member(member, str(source))
    return resolve_problem(row["problem"], str(source), folder)
