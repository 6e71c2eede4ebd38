"""From a request to the list of its runs."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any, TypeAlias

from csf_bench.bench.settings import assign_parameters, swept
from csf_bench.common.budget import Budget
from csf_bench.common.defaults import (
    DEFAULT_MAX_ITER,
    DEFAULT_REFEREE_TOL,
    DEFAULT_TIMEOUT,
    DEFAULT_TOL,
    NORMWISE,
    PROTOCOL,
    REFEREES,
    TIGHTENING,
    WITNESS,
)
from csf_bench.common.errors import InputError
from csf_bench.common.limits import refuse_too_many
from csf_bench.common.randomness import seed_of_run
from csf_bench.method.core.hessians import HESSIANS
from csf_bench.solvers.registry import SolverSpec, resolve_solvers
from csf_bench.sources.model import ProblemSpec
from csf_bench.sources.names import resolve_problems
from csf_bench.sources.noise import Level, level_words, parse_level
from csf_bench.sources.reformulate import Formulation

Notify: TypeAlias = Callable[[str], None]


@dataclass(frozen=True)
class Task:
    """One run, complete enough to be carried out in any process."""

    problem: ProblemSpec
    solver: SolverSpec
    hessian: str
    formulation: Formulation = field(default_factory=Formulation)
    start: int = 0
    seed: int = 0
    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    parameters: tuple[tuple[str, str], ...] = ()
    timeout: float = DEFAULT_TIMEOUT
    trace: bool = False
    referee: str = WITNESS
    referee_tol: float = DEFAULT_REFEREE_TOL
    # Keep f and the violation at every point.
    history: bool = False
    protocol: int = PROTOCOL
    # See `Settings`.
    attempt: int | None = None
    tighten: bool = True
    budget: Budget | None = None
    # Its trace or its history is wanted at once, so a stored run does not serve.
    is_shown: bool = False
    noise: Level = ()
    repeat: int = 0
    derivatives: bool = True

    def __post_init__(self) -> None:
        limits = {
            "tol must be a positive number": 0 < self.tol < inf,
            "referee_tol must be a positive number": 0 < self.referee_tol < inf,
            f"referee must be one of {', '.join(REFEREES)}": self.referee in REFEREES,
            f"protocol must be from 1 to {PROTOCOL}; a higher one needs a newer csf-bench": 1
            <= self.protocol
            <= PROTOCOL,
            "max_iter must be at least 0": self.max_iter >= 0,
            "timeout must be a positive number of seconds": self.timeout > 0,
            "seed must be from 0 to 4294967295": 0 <= self.seed < 2**32,
            "a scale must be a positive number": 0 < self.formulation.objective_scale < inf
            and 0 < self.formulation.constraint_scale < inf,
        }
        for rule, holds in limits.items():
            if not holds:
                raise InputError(rule)
        if self.hessian not in HESSIANS:
            raise InputError(f"unknown hessian {self.hessian!r}: choose from {', '.join(HESSIANS)}")

    @property
    def key(self) -> str:
        """Which run this is. A folder holds one current record for each key."""
        start = [f"start {self.start}"] if self.start else []
        original = ["original"] * self.problem.is_original
        return " ".join(
            [
                self.problem.label,
                *original,
                *self.formulation.scale_marks(),
                *start,
                *[f"noise {level_words(self.noise)}"] * bool(self.noise),
                *[f"repeat {self.repeat}"] * bool(self.repeat),
                *["no derivatives"] * (not self.derivatives),
                self.solver.label,
                self.hessian,
            ]
        )

    @property
    def parameter_words(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.parameters)

    @property
    def user_code(self) -> dict[str, ProblemSpec | SolverSpec]:
        """The parts that are the user's Python code, by their role."""
        parts: dict[str, ProblemSpec | SolverSpec] = {"problem": self.problem, "solver": self.solver}
        return {role: spec for role, spec in parts.items() if spec.path}

    @property
    def run_seed(self) -> int | None:
        """For the noise, and whatever a user's code draws. The earlier protocols gave none."""
        seed = seed_of_run(self.seed, self.problem.label, self.start, self.repeat)
        return seed if self.protocol > 2 or self.noise or self.repeat else None

    def options(self) -> dict[str, Any]:
        """All else that decides its record."""
        return {
            "source": self.problem.source,
            "problem_version": self.problem.fingerprint,
            "sizes": " ".join(f"{name}={value}" for name, value in self.problem.sizes),
            "solver_version": self.solver.version(),
            "reformulate": self.formulation.name,
            "seed": self.seed,
            "tol": self.tol,
            "max_iter": self.max_iter,
            "parameters": self.parameter_words,
            "timeout": self.timeout if self.timeout < inf else None,
            "referee_tol": self.referee_tol,
            "tighten": self.tighten,
            "budget": self.budget and str(self.budget),
            "solver": None if self.solver.name == self.solver.label else self.solver.name,
        }

    def attempts(self) -> list["Task"]:
        """The run, and those with tighter tolerances that follow a claim which the referee rejects."""
        if (
            self.referee == NORMWISE
            or not self.tighten
            or self.noise
            or not self.solver.takes_settings
            or 10 * self.tol > self.referee_tol * (1 + 1e-12)
        ):
            return [self]
        tolerances = [self.tol, *(float(f"{self.tol / factor:.15g}") for factor in TIGHTENING)]
        return [
            replace(self, tol=tol, attempt=number if self.protocol > 1 else None)
            for number, tol in enumerate(tolerances)
        ]


@dataclass(frozen=True)
class Request:
    problems: Sequence[str | ProblemSpec]
    solvers: Sequence[str | SolverSpec] = ("csf",)
    # Empty for each solver's own default: exact, where it has that.
    hessians: Sequence[str] = ()
    source: str = "auto"
    formulation: Formulation = field(default_factory=Formulation)
    starts: int = 0
    seed: int = 0
    tol: float = DEFAULT_TOL
    max_iter: int = DEFAULT_MAX_ITER
    settings: Mapping[str, Any] = field(default_factory=dict)
    timeout: float = DEFAULT_TIMEOUT
    trace: bool = False
    referee_tol: float = DEFAULT_REFEREE_TOL
    check_derivatives: bool = True
    history: bool = False
    sweeps: Mapping[str, Iterable[Any]] = field(default_factory=dict)
    tighten: bool = True
    budget: str | int | None = None
    # One entry for each level.
    noise: Sequence[str | float | Mapping[str, Any]] = ()
    repeats: int | None = None
    derivatives: bool = True


def plan(request: Request, notify: Notify) -> list[Task]:
    if request.starts < 0:
        raise InputError("starts must be at least 0")
    if request.repeats is not None and request.repeats < 1:
        raise InputError("repeats must be at least 1")
    levels = list(dict.fromkeys(map(parse_level, request.noise))) or [()]
    repeats = range(1, request.repeats + 1) if request.repeats else range(1)
    solvers, budget = resolve_solvers(request.solvers), Budget.parse(request.budget)
    parameters = swept(assign_parameters(request.settings, solvers), request.sweeps)
    asked = [
        word.strip().casefold() for entry in request.hessians for word in entry.split(",") if word.strip()
    ]
    # Without derivatives an exact Hessian costs n² points, and no solver would choose it.
    asked = list(dict.fromkeys(asked)) or ["bfgs"] * (not request.derivatives)
    modes = {solver: _modes(solver, asked, notify) for solver in parameters}
    for name in dict.fromkeys(solver.name for solver in solvers if not solver.takes_settings):
        notify(f"{name} runs with its own tolerances, limit and Hessian, unless --set gives it others.")
    for name in dict.fromkeys(solver.name for solver in solvers if solver.executable and request.history):
        notify(f"{name} evaluates the model itself, so it gets no history.")
    if request.tol > request.referee_tol:
        notify(
            f"The referee tests at {request.referee_tol:g} whatever the tolerance, "
            "so a converged run may not count as solved; --referee-tol moves its bar."
        )
    problems = resolve_problems(request.problems, request.source)
    runs = len(problems) * (request.starts + 1) * len(levels) * len(repeats) * sum(map(len, modes.values()))
    refuse_too_many(runs, "this plan has", "runs")
    problems = [replace(problem, check_derivatives=request.check_derivatives) for problem in problems]
    return [
        Task(
            problem=problem,
            solver=solver,
            hessian=hessian,
            formulation=request.formulation,
            start=start,
            seed=request.seed,
            tol=request.tol,
            max_iter=request.max_iter,
            parameters=parameters[solver],
            timeout=request.timeout,
            trace=request.trace and (solver.is_ours or solver.path is not None),
            referee_tol=request.referee_tol,
            tighten=request.tighten,
            # Any other solver is traced by the points that it evaluates.
            history=request.history or (request.trace and not solver.is_ours),
            is_shown=request.trace,
            budget=budget,
            noise=level,
            repeat=repeat,
            derivatives=request.derivatives,
        )
        for problem in problems
        for start in range(request.starts + 1)
        for level in levels
        for repeat in repeats
        for solver in parameters
        for hessian in modes[solver]
    ]


def _modes(solver: SolverSpec, asked: list[str], notify: Notify) -> list[str]:
    """A mode that a solver lacks is left out if it has another of those asked, or else is `unsupported`."""
    lacking = [mode for mode in asked if mode in HESSIANS and mode not in solver.hessians]
    if lacking and len(lacking) < len(asked):
        notify(f"{solver.label} has no {' or '.join(lacking)} mode, so those runs are left out.")
        return [mode for mode in asked if mode not in lacking]
    return asked or [solver.hessians[0]]
