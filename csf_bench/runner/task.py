"""One run that is still to be done."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Any, TypeAlias

from csf_bench.common.defaults import TIGHTENING
from csf_bench.common.errors import InputError
from csf_bench.common.randomness import seed_of_run
from csf_bench.common.spelling import PAPER_FORMS, asked_marks
from csf_bench.method.core.hessians import HESSIANS
from csf_bench.records.budget import Budget
from csf_bench.records.run import Run
from csf_bench.records.schema import LIMITS
from csf_bench.runner.adapters.registry import SolverSpec
from csf_bench.sources.noise import Level, parse_level
from csf_bench.sources.reformulate import Formulation
from csf_bench.sources.spec import ProblemSpec

Parameters: TypeAlias = tuple[tuple[str, str], ...]


@dataclass(frozen=True, eq=False)
class Task:
    """It is complete enough to be carried out in any process. Make one with `task_for`."""

    problem: ProblemSpec
    solver: SolverSpec
    parameters: Parameters
    # All that was asked for, and no results. It is never changed.
    run: Run
    # Keep the solver's steps, and f and the violation at every point.
    trace: bool = False
    history: bool = False
    # Its trace or its history is wanted at once, so a stored run does not serve.
    is_shown: bool = False
    # Which of the referee's tolerances this is, from 0; None for a run that is not tightened.
    attempt: int | None = None
    # From 1 on, the number of a seeded change in the last bits of the start.
    nudge: int = 0

    @cached_property
    def key(self) -> str:
        return self.run.key

    @cached_property
    def formulation(self) -> Formulation:
        return Formulation.from_marks(self.run.formulation, self.run.reformulate)

    @cached_property
    def noise(self) -> Level:
        return parse_level(self.run.noise) if self.run.noise else ()

    @property
    def budget(self) -> Budget | None:
        return Budget.parse(self.run.budget)

    @property
    def seed(self) -> int:
        return self.run.seed or 0

    @property
    def run_seed(self) -> int:
        """For the noise, and whatever a user's code draws."""
        return seed_of_run(self.seed, self.problem.label, self.run.start, self.run.repeat)

    @property
    def solver_tol(self) -> float:
        """The tolerance of this attempt."""
        return float(f"{self.run.tol / TIGHTENING[self.attempt - 1]:.15g}") if self.attempt else self.run.tol

    @property
    def user_code(self) -> dict[str, ProblemSpec | SolverSpec]:
        """The parts that are the user's Python code, by their role."""
        parts: dict[str, ProblemSpec | SolverSpec] = {"problem": self.problem, "solver": self.solver}
        return {role: spec for role, spec in parts.items() if spec.path}

    def with_fields(self, **fields: Any) -> "Task":
        return replace(self, run=replace(self.run, **fields))

    def blank_record(self, **results: Any) -> Run:
        seed = self.seed if self.run.is_drawn else None
        return replace(self.run, seed=seed, final_tol=self.solver_tol, verdict="none", **results)

    def options(self) -> dict[str, Any]:
        """All that decides its record, beyond its key."""
        options = {name: getattr(self.run, name) for name in LIMITS}
        options["solver"] = options.pop("base_solver") or None
        # JSON has no infinity.
        options["timeout"] = self.run.timeout if self.run.timeout < inf else None
        return options | {
            "seed": self.seed,
            "sizes": " ".join(f"{name}={value}" for name, value in self.problem.sizes),
            "problem_version": self.problem.fingerprint,
            "solver_version": self.solver.version(),
        }

    def attempts(self) -> list["Task"]:
        """The run, and those with tighter tolerances that follow a claim which the referee rejects."""
        run = self.run
        # Each attempt would have the whole budget, and under noise it would be another throw of the dice.
        may_tighten = run.tighten and not (run.noise or run.budget) and self.solver.takes_settings
        # A solver with a loose tolerance is not expected to meet the referee's bar.
        if not may_tighten or 10 * run.tol > run.referee_tol * (1 + 1e-12):
            return [self]
        return [replace(self, attempt=number) for number in range(1 + len(TIGHTENING))]


def task_for(problem: ProblemSpec, solver: SolverSpec, parameters: Parameters, **fields: Any) -> Task:
    """`fields` are the others of its run, already checked. Of `formulation`, only `asked_marks` count."""
    marks = asked_marks(fields.pop("formulation", ""))
    if fields.get("reformulate") == "slacks":
        marks.insert(0, "slacks")
    if problem.label in PAPER_FORMS and not (problem.is_original or problem.user_object):
        marks.insert(0, PAPER_FORMS[problem.label])
    own: dict[str, Any] = {
        "problem": problem.label,
        "source": problem.source,
        "formulation": " ".join(marks),
        "solver": solver.label,
        "base_solver": "" if solver.name == solver.label else solver.name,
        "parameters": " ".join(f"{name}={value}" for name, value in parameters),
    }
    run = Run(**(fields | own))
    if run.hessian not in HESSIANS:
        raise InputError(f"unknown hessian {run.hessian!r}: choose from {', '.join(HESSIANS)}")
    return Task(problem, solver, parameters, run)
