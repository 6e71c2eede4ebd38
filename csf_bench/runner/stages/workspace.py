"""What one worker keeps between the stages of its runs. Two workers share nothing, even in one process."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from csf_bench.common.errors import Transient, Unsupported
from csf_bench.common.threads import pin_loaded_blas
from csf_bench.referee.derivatives import is_nearly_flat
from csf_bench.runner.adapters.interface import Settings, Solver
from csf_bench.runner.adapters.registry import SolverSpec, load_solver
from csf_bench.runner.stages.problem_setup import ProblemSetup
from csf_bench.runner.stages.solving import Solving
from csf_bench.runner.task import Task
from csf_bench.sources.definition import definition_of
from csf_bench.sources.loading import LoadedProblem, load_problem
from csf_bench.sources.names import LOADERS
from csf_bench.sources.reformulate import Formulation
from csf_bench.sources.spec import ProblemSpec, Sizes
from csf_bench.sources.user_problem import code_of
from csf_bench.sources.usercode.loading import Location, UserCode
from csf_bench.sources.usercode.namespace import forget_user_modules
from csf_bench.sources.usercode.reaper import start_reaper
from csf_bench.sources.usercode.source import digest
from csf_bench.sources.usercode.surroundings import surroundings_kept

# A worker mostly keeps to one problem, and a large one takes much memory.
KEPT_PROBLEMS = 2


@dataclass
class _Kept:
    loaded: LoadedProblem
    definition: str
    # By the referee's tolerance.
    notices: dict[float, tuple[str, ...]] = field(default_factory=dict)


class Workspace:
    def __init__(self, is_own_process: bool) -> None:
        """Only in a process of its own may it change anything for good."""
        self.is_own_process = is_own_process
        # The run in hand.
        self.setup: ProblemSetup | None = None
        self.solving: Solving | None = None
        self._code: dict[tuple[Location, Sizes], UserCode] = {}
        self._problems: dict[tuple[ProblemSpec, Formulation], _Kept] = {}
        self._solvers: dict[SolverSpec, Solver] = {}
        self._checked: set[object] = set()
        self._has_user_code = False

    def expect_user_code(self) -> None:
        if self.is_own_process and not self._has_user_code:
            start_reaper()
            forget_user_modules()
        self._has_user_code = True

    def code(self, spec: ProblemSpec | SolverSpec) -> UserCode:
        """Each instance of a problem file has its own, since `start` may set the file's globals."""
        if (key := _code_key(spec)) not in self._code:
            self._code[key] = code_of(spec) if isinstance(spec, ProblemSpec) else UserCode(spec.location)
        return self._code[key]

    def loaded_code(self, task: Task) -> Iterator[tuple[str, UserCode]]:
        """The user's parts of a run that have been loaded, each with its role."""
        for role, spec in task.user_code.items():
            if code := self._code.get(_code_key(spec)):
                yield role, code

    def solver(self, spec: SolverSpec) -> Solver:
        if spec not in self._solvers:
            solver = load_solver(spec, self._code_as_planned(spec) if spec.path else None)
            if self.is_own_process:
                # After the import, which may have brought a BLAS of its own.
                pin_loaded_blas()
            with surroundings_kept():
                solver.warm_up()
            self._solvers[spec] = solver
        return self._solvers[spec]

    def check_parameters(self, task: Task) -> None:
        if (key := (task.solver, task.run.hessian, task.parameters)) not in self._checked:
            self.solver(task.solver).check(Settings(task.run.hessian, parameters=dict(task.parameters)))
            self._checked.add(key)

    def load_definition(self, spec: ProblemSpec) -> None:
        if spec.path:
            self._code_as_planned(spec)
        elif spec not in self._checked:
            if remedy := LOADERS[spec.source].missing():
                raise Unsupported(remedy)
            if LOADERS[spec.source].fingerprint(spec.name) != spec.fingerprint:
                raise Transient(f"{spec.label} is not the definition that the run was planned with")
            self._checked.add(spec)

    def problem(self, task: Task, before_deriving: Callable[[], None] = lambda: None) -> LoadedProblem:
        return self._kept(task, before_deriving).loaded

    def definition(self, task: Task) -> str:
        return self._kept(task).definition

    def notices(self, task: Task) -> tuple[str, ...]:
        """About the problem."""
        kept, tolerance = self._kept(task), task.run.referee_tol
        if tolerance not in kept.notices:
            kept.notices[tolerance] = kept.loaded.notices
            with suppress(Exception):  # A function that fails is for the run to report.
                if is_nearly_flat(kept.loaded.problem, tolerance):
                    kept.notices[tolerance] += (
                        f"{task.problem.label}: the gradient at the start is below {tolerance:g}, so a "
                        "solver may stop there, and only the referee's search can tell. "
                        "Scale the objective up.",
                    )
        return kept.notices[tolerance]

    def _kept(self, task: Task, before_deriving: Callable[[], None] = lambda: None) -> _Kept:
        spec, key = task.problem, (task.problem, task.formulation)
        if key not in self._problems:
            if len(self._problems) == KEPT_PROBLEMS:
                self._forget_oldest_problem()
            loaded = load_problem(*key, self.code(spec) if spec.path else None, before_deriving)
            self._problems[key] = _Kept(loaded, definition_of(loaded.model.problem))
        return self._problems[key]

    def _forget_oldest_problem(self) -> None:
        spec, _ = oldest = next(iter(self._problems))
        del self._problems[oldest]
        if spec.path and spec.sizes and all(spec != other for other, _ in self._problems):
            self._code.pop(_code_key(spec), None)

    def _code_as_planned(self, spec: ProblemSpec | SolverSpec) -> UserCode:
        """A file may have been edited since the plan was made, and another machine may have another copy."""
        code = self.code(spec)
        source = code.namespace.sources.get(Path(spec.path or ""))
        if source is not None and digest(source.encode()) != spec.fingerprint:
            raise Transient(f"the code of {spec.label} is not what was planned")
        return code


def _code_key(spec: ProblemSpec | SolverSpec) -> tuple[Location, Sizes]:
    return spec.location, spec.sizes if isinstance(spec, ProblemSpec) else ()
