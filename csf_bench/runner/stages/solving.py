"""One solve: counted, timed, and stopped at its budget."""

from collections.abc import Callable, MutableSequence
from dataclasses import replace
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from csf_bench.common.errors import BudgetSpent, OutsidePattern, Unsupported
from csf_bench.common.words import counted, listed, plain_line
from csf_bench.problem import EvaluationCounter, Vector
from csf_bench.runner.adapters.interface import Answer, Solver
from csf_bench.runner.stages.problem_setup import ProblemSetup
from csf_bench.runner.stages.result import StageResult, failed
from csf_bench.runner.task import Task

if TYPE_CHECKING:
    from csf_bench.common.sparsity import Structure

# A solver that asks this often for a point beyond its budget swallows the exception, as ctypes does.
REFUSALS = 20


class Solving:
    """Each step and each point is sent to the parent at once, so that a killed run keeps them."""

    def __init__(
        self,
        task: Task,
        setup: ProblemSetup,
        tell: Callable[[Any], None],
        tally: MutableSequence[int],
        give_up: Callable[[StageResult], None],
    ) -> None:
        """`give_up` ends the stage from within a solver that cannot be stopped."""
        self._task, self._setup, self._tell, self._give_up = task, setup, tell, give_up
        self._limit, self._refusals = task.budget.points(setup.judged.n) if task.budget else inf, 0
        if setup.best:
            setup.best.forget()
        if setup.true_values:
            setup.true_values.begin(tell)
        if setup.noise:
            setup.noise.restart(task.run_seed)
        self._counter = EvaluationCounter(
            setup.given,
            on_point=self._note_point if setup.best or setup.true_values else None,
            tally=tally,
            admit=self._admit if task.budget else None,
            noisy={one.function for one in task.noise} - setup.given.differenced,
            on_other_process=lambda refusal: give_up(failed(refusal)),
        )
        self._counter.problem.jacobian.sparsity = self._structure  # type: ignore[attr-defined]
        # The point to be judged, and the solver's last word.
        self.x: Vector | None = None
        self.status = self.message = ""

    def run(self, solver: Solver, may_raise: bool) -> StageResult:
        """With `may_raise` a solver's exception reaches the caller. Otherwise it is the run's result."""
        task, setup = self._task, self._setup
        settings = replace(setup.settings, tol=task.solver_tol, attempt=task.attempt, seed=task.run_seed)
        if task.trace:
            settings = replace(settings, observer=lambda event: self._tell(replace(event, x=np.zeros(0))))
        self._began = perf_counter()
        try:
            answer = solver.solve(self._counter.problem, settings)
        except Unsupported:
            raise
        except BaseException as error:
            seconds = self._own_seconds()
            if self._refusals and not isinstance(error, KeyboardInterrupt):
                return self._at_the_budget()
            if (
                isinstance(error, OutsidePattern)
                and setup.settings.structure
                and (wider := setup.settings.structure.widened(error))
            ):
                setup.settings = replace(setup.settings, structure=wider)
                return StageResult(is_void=True)
            if may_raise:
                raise
            return self._with_counts(failed(error), seconds)
        return (
            self._at_the_budget()
            if self._refusals
            else self._answered(replace(answer, x=setup.in_own_units(answer.x)))
        )

    def _structure(self) -> "Structure":
        setup, began = self._setup, perf_counter()
        structure = setup.settings.structure or setup.find_structure()
        setup.settings = replace(setup.settings, structure=structure)
        # It is off the clock.
        self._began += perf_counter() - began
        return structure

    def _note_point(self, x: Vector) -> None:
        for listener in (self._setup.best, self._setup.true_values):
            if listener:
                listener.note_point(self._setup.in_own_units(x))

    def _admit(self, number: int) -> None:
        if number > self._limit:
            self._refusals += 1
            if self._refusals == REFUSALS:
                self._give_up(self._at_the_budget())
            raise BudgetSpent

    def _own_seconds(self) -> float:
        return perf_counter() - self._began - self._counter.seconds

    def _at_the_budget(self) -> StageResult:
        assert self._setup.best is not None
        words = f"the budget of {counted(self._counter.points, 'point')} is spent"
        return self._answered(Answer(self._setup.best.x(), "budget", words))

    def _answered(self, answer: Answer) -> StageResult:
        seconds = self._own_seconds() if answer.seconds is None else answer.seconds
        self.x = answer.x[self._setup.judged_part]
        fields = {
            "status": answer.status,
            "message": plain_line(answer.message),
            "iter": answer.iterations,
            "restorations": answer.restorations,
            "restoration_steps": answer.restoration_steps,
            "extra": answer.extra,
        }
        notice = (
            f"{self._task.solver.label} returns {listed(answer.unstored)}, which no record keeps: "
            "`extra` takes up to 100 single numbers, truth values and texts."
        )
        return self._with_counts(StageResult(fields, (notice,) if answer.unstored else ()), seconds)

    def _with_counts(self, finding: StageResult, own_seconds: float) -> StageResult:
        task, counter, true_values = self._task, self._counter, self._setup.true_values
        if task.run.hessian != "exact" and (counter.calls["nh"] or counter.calls["nhp"]):
            finding.fields["message"] += (
                f" (it used the exact Hessian, although the mode is {task.run.hessian})"
            )
            finding.notices += (
                f"{task.solver.label} calls the exact Hessian, even with --hessian {task.run.hessian}.",
            )
        self.status, self.message = finding.fields["status"], finding.fields["message"]
        if task.solver.executable:
            # Its evaluations cannot be counted, nor their time told from its own.
            finding.fields["time"] = own_seconds
            return finding
        finding.fields |= counter.calls | {
            "points": counter.points,
            "time": max(0.0, own_seconds) + counter.seconds - (true_values.seconds if true_values else 0.0),
            "solver_time": max(0.0, own_seconds),
        }
        return finding
