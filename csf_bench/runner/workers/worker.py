"""Takes a run through its stages in a worker process. A hang or a crash there costs one record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from csf_bench.method.core.outcome import TraceEvent
from csf_bench.problem import TALLIED
from csf_bench.records.run import Run
from csf_bench.runner.adapters.registry import SolverSpec
from csf_bench.runner.stages import measure
from csf_bench.runner.task import Task
from csf_bench.runner.workers.in_process import ThisProcess
from csf_bench.runner.workers.process import LOADING_SECONDS, Lost, WorkerProcess
from csf_bench.sources.spec import ProblemSpec
from csf_bench.sources.usercode.loading import Location, Used

T = TypeVar("T")

# The stages on either side of the solve get the timeout and this much more.
GRACE_SECONDS = 20.0
# A check of a user's file gives up on its functions after this long, and leaves them to the runs.
CHECK_SECONDS = 3.0
# With more solvers of the user's than this, the last ones take turns in a new process.
PROCESS_LIMIT = 12


@dataclass
class Result:
    record: Run
    notices: list[str] = field(default_factory=list)
    events: list[TraceEvent] = field(default_factory=list)
    bad_input: bool = False
    traceback: str = ""
    history: list[tuple[float, float]] = field(default_factory=list)
    # The environment of the machine that did the run, if that is another one.
    environment: dict[str, Any] | None = None
    takes_tol: bool = True
    used: dict[str, Used] = field(default_factory=dict)
    # It failed for a reason that says nothing of the solver.
    is_transient: bool = False
    start_values: tuple[float, float] | None = None

    def set_fields(self, fields: Mapping[str, Any]) -> None:
        for name, value in fields.items():
            setattr(self.record, name, value)

    def hear(self, news: TraceEvent | tuple[float, float]) -> None:
        if isinstance(news, TraceEvent):
            self.events.append(news)
        else:
            self.history.append(news)

    def rows_of_history(self) -> list[tuple[float, float]]:
        return [self.start_values, *self.history] if self.start_values else []


class Worker:
    """A worker serves one plan only, so that edited code is always loaded afresh.

    Each of the user's solvers has a process to itself: two builds of one library cannot share one.
    """

    def __init__(self, start_method: str | None = None, in_process: bool = False) -> None:
        self._start_method = start_method
        self._here = ThisProcess() if in_process else None
        # By the code of the user's solver in it, or None while it has none.
        self._processes: dict[Location | None, WorkerProcess] = {}
        self._closed = False

    @property
    def is_in_process(self) -> bool:
        return self._here is not None

    def start(self, solver: SolverSpec | None = None) -> WorkerProcess | ThisProcess:
        """The process for this solver. A built-in one takes any, and so finds the problem loaded."""
        if self._closed:
            raise RuntimeError("the worker is closed")
        if self._here:
            return self._here
        processes = self._processes = {key: one for key, one in self._processes.items() if not one.is_lost}
        key = solver.location if solver and solver.path else next(iter(processes), None)
        if key not in processes:
            if len(processes) == PROCESS_LIMIT:
                processes.popitem()[1].kill()
            processes[key] = processes.pop(None) if None in processes else WorkerProcess(self._start_method)
        return processes[key]

    def ask(self, question: Callable[..., T], spec: ProblemSpec | SolverSpec, *more: Any) -> T:
        """A question about a user's code. Raises Lost if that crashes as it loads."""
        process = self.start(spec if isinstance(spec, SolverSpec) else None)
        return process.call(question, (spec, *more), LOADING_SECONDS, "loading")

    def run(self, task: Task, check_only: bool = False) -> Result:
        """With `check_only` it stops before the solve."""
        prepared, patience = Result(task.blank_record()), task.run.timeout + GRACE_SECONDS
        is_ready = self._stage(prepared, measure.load_code, task, LOADING_SECONDS, "loading") and self._stage(
            prepared, measure.prepare, task, CHECK_SECONDS if check_only else patience, "the first evaluation"
        )
        if check_only or not is_ready:
            return prepared
        result = prepared
        for attempt in task.attempts()[: None if prepared.takes_tol else 1]:
            record = replace(prepared.record, final_tol=attempt.solver_tol)
            result = replace(prepared, record=record, used=result.used, events=[], history=[])
            if not (
                self._stage(result, measure.solve, attempt, task.run.timeout, "the solve")
                and self._stage(result, measure.referee, attempt, patience, "the referee's evaluation")
            ):
                break
            # A saddle passes the test, so a tighter tolerance has nothing to add.
            if result.record.verdict != "none" or result.record.status != "converged":
                break
        # A mistake that shows only in mid-run is a result.
        result.bad_input = False
        return result

    def close(self) -> None:
        self._closed = True
        for process in [self._here] if self._here else list(self._processes.values()):
            process.kill()

    def _stage(self, result: Result, stage: measure.Stage, task: Task, seconds: float, name: str) -> bool:
        """Add what the stage finds to the result, and say whether the run goes on."""
        record, process = result.record, self.start(task.solver)
        process.tally[:] = [0] * len(TALLIED)
        try:
            finding = process.call(measure.carry_out, (stage, task), seconds, name, result.hear)
        except Lost as lost:
            record.status, record.message = lost.status, lost.cause
            result.is_transient = lost.is_transient
            if stage is measure.solve:
                if not task.solver.executable:
                    result.set_fields(dict(zip(TALLIED, process.tally, strict=True)))
                record.time = seconds if record.status == "timeout" else None
            return False
        if finding.is_void:
            result.history.clear()
            return self._stage(result, stage, task, seconds, name)
        result.set_fields(finding.fields)
        result.notices += finding.notices
        result.bad_input, result.traceback = finding.bad_input, finding.traceback
        result.takes_tol, result.is_transient = finding.takes_tol, finding.is_transient
        result.start_values = result.start_values or finding.start_values
        if process.is_lost:
            # The worker ended the solve from within, and has sent the referee's verdict along.
            return False
        result.used = finding.used
        if not finding.failed and (record.time or 0) > task.run.timeout:
            # It ended before it could be stopped.
            record.status, record.message = "timeout", f"the solve took more than {task.run.timeout:g} s"
            return False
        return not finding.failed
