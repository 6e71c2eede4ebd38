"""From a request to the list of its runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, TypeAlias

from csf_bench.common.errors import InputError
from csf_bench.common.limits import refuse_too_many
from csf_bench.method.core.hessians import HESSIANS
from csf_bench.records.run import Run
from csf_bench.records.schema import SCHEMA
from csf_bench.runner.adapters.registry import SolverSpec, resolve_solvers
from csf_bench.runner.settings import assign_parameters, swept
from csf_bench.runner.task import Task, task_for
from csf_bench.sources.names import resolve_problems, unknown_names_notice
from csf_bench.sources.noise import level_words, parse_level
from csf_bench.sources.reformulate import Formulation
from csf_bench.sources.spec import ProblemSpec

Notify: TypeAlias = Callable[[str], None]


@dataclass(frozen=True)
class Request:
    """What the user has said, and no more. Whatever is empty or None takes its default."""

    problems: Sequence[str | ProblemSpec] | None = None
    solvers: Sequence[str | SolverSpec] | None = None
    # The default is each solver's own: exact, where it has that.
    hessians: Sequence[str] = ()
    # Values for the schema's OPTIONS, which hold for every run.
    options: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    sweeps: Mapping[str, Iterable[Any]] = field(default_factory=dict)
    scale_objective: float | None = None
    scale_constraints: float | None = None
    alter: str | None = None
    starts: int | None = None
    repeats: int | None = None
    # One entry for each level.
    noise: Sequence[str | float | Mapping[str, Any]] = ()
    check_derivatives: bool = True
    trace: bool = False
    history: bool = False

    def checked_options(self) -> dict[str, Any]:
        return {name: SCHEMA[name].checked(value) for name, value in self.options.items()}

    def observed(self, task: Task) -> Task:
        """The task, with what is to be seen of its run."""
        if not (self.trace or self.history):
            return task
        return replace(
            task,
            trace=self.trace and (task.solver.is_ours or task.solver.path is not None),
            # Any other solver is traced by the points that it evaluates.
            history=self.history or (self.trace and not task.solver.is_ours),
            is_shown=self.trace,
        )


def plan(request: Request, notify: Notify) -> list[Task]:
    options = request.checked_options()
    shared = Run(**options)
    of_f, of_c = (1.0 if one is None else one for one in (request.scale_objective, request.scale_constraints))
    options["formulation"] = " ".join(
        Formulation.named(shared.reformulate, of_f, of_c, request.alter or "").marks()
    )
    if (request.starts or 0) < 0:
        raise InputError("starts must be at least 0")
    if request.repeats is not None and request.repeats < 1:
        raise InputError("repeats must be at least 1")
    starts = range((request.starts or 0) + 1)
    levels = list(dict.fromkeys(level_words(parse_level(level)) for level in request.noise)) or [""]
    repeats = range(1, request.repeats + 1) if request.repeats else range(1)

    solvers = resolve_solvers(["csf"] if request.solvers is None else request.solvers)
    variants = swept(assign_parameters(request.settings, solvers), request.sweeps)
    asked = _asked_modes(request.hessians, shared.derivatives)
    contenders = [(solver, mode) for solver in variants for mode in _modes(solver, asked, notify)]
    shared.tol = max(variant.options.get("tol", shared.tol) for variant in variants.values())
    _give_notices(request, shared, solvers, notify)

    problems = resolve_problems(["@paper"] if request.problems is None else request.problems, shared.source)
    if notice := unknown_names_notice(problems):
        notify(f"{notice} Their rows are unsupported.")
    problems = [replace(problem, check_derivatives=request.check_derivatives) for problem in problems]
    runs = len(problems) * len(starts) * len(levels) * len(repeats) * len(contenders)
    refuse_too_many(runs, "this plan has", "runs")
    tasks = []
    for problem, start, noise, repeat, (solver, hessian) in product(
        problems, starts, levels, repeats, contenders
    ):
        own = {"start": start, "noise": noise, "repeat": repeat, "hessian": hessian}
        parameters, of_sweep = variants[solver]
        tasks.append(request.observed(task_for(problem, solver, parameters, **(options | of_sweep | own))))
    return tasks


def _asked_modes(entries: Iterable[str], has_derivatives: bool) -> list[str]:
    words = (word.strip().casefold() for entry in entries for word in entry.split(","))
    asked = list(dict.fromkeys(filter(None, words)))
    # Without derivatives an exact Hessian costs n² points, and no solver would choose it.
    return asked if asked or has_derivatives else ["bfgs"]


def _modes(solver: SolverSpec, asked: list[str], notify: Notify) -> list[str]:
    """A mode that a solver lacks is left out if it has another of those asked, or else is `unsupported`."""
    lacking = [mode for mode in asked if mode in HESSIANS and mode not in solver.hessians]
    if lacking and len(lacking) < len(asked):
        notify(f"{solver.label} has no {' or '.join(lacking)} mode, so those runs are left out.")
        return [mode for mode in asked if mode not in lacking]
    return asked or [solver.hessians[0]]


def _give_notices(request: Request, shared: Run, solvers: Sequence[SolverSpec], notify: Notify) -> None:
    for name in dict.fromkeys(solver.name for solver in solvers if not solver.takes_settings):
        notify(f"{name} runs with its own tolerances, limit and Hessian, unless --set gives it others.")
    for name in dict.fromkeys(solver.name for solver in solvers if solver.executable and request.history):
        notify(f"{name} evaluates the model itself, so it gets no history.")
    if shared.tol > shared.referee_tol:
        notify(
            f"The referee tests at {shared.referee_tol:g} whatever the tolerance, "
            "so a converged run may not count as solved; --referee-tol moves its bar."
        )
