"""Gives a model to the pipeline, and puts its outcome into AMPL's terms."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TextIO

import numpy as np

from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.files.text import make_folder, write_file
from csf_bench.common.names import Names
from csf_bench.common.words import counted
from csf_bench.frontends.executable import NAME
from csf_bench.frontends.executable.request import Request
from csf_bench.frontends.executable.suffixes import (
    bound_duals,
    smallest_multipliers,
    starting_multipliers,
    user_scaling,
)
from csf_bench.frontends.pipeline.attempts import solve
from csf_bench.frontends.pipeline.conflict import described_conflict
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.options import Ceilings
from csf_bench.frontends.pipeline.refereeing import above_a_ceiling
from csf_bench.method.core.hessians import check_mode
from csf_bench.method.core.outcome import Outcome, TraceEvent
from csf_bench.problem import EvaluationCounter, Problem, Vector, contradiction
from csf_bench.referee.verdict import judge
from csf_bench.sources.ampl.nl_problem import AmplModel, read_model
from csf_bench.sources.ampl.sol_file import ACCEPTABLE_CODE, CODES, Solution, sol_text
from csf_bench.sources.reformulate import names_of_free, without_fixed_variables

_WORDS = {
    CODES["converged"]: "Optimal solution found",
    ACCEPTABLE_CODE: "Solved to acceptable_tol only",
    CODES["infeasible"]: "Locally infeasible",
    CODES["unbounded"]: "Unbounded",
    CODES["max_iter"]: "Stopped at a limit",
    CODES["stalled"]: "Failure",
}
NO_NAMES = "for your own names, pass symbolic_solver_labels=True in Pyomo, or set auxfiles to rc in AMPL"

ROWS_UNDER_A_HEADING = 30


class Log:
    """No line begins with a digit, which Pyomo would take for a row of IPOPT's."""

    def __init__(self, streams: Sequence[TextIO]) -> None:
        self._streams, self._rows = list(streams), 0

    @property
    def is_on(self) -> bool:
        return bool(self._streams)

    def say(self, text: str) -> None:
        for stream in self._streams:
            print(text.encode("ascii", "backslashreplace").decode(), file=stream, flush=True)

    def begin(self, name: str, model: AmplModel, hessian: str) -> None:
        self._sign, header = model.sign, model.file.header
        sense = "maximising" if model.maximises else "minimising"
        self.say(
            f"{name}: {sense} over {counted(header.n, 'variable')}, "
            f"with {counted(header.m, 'constraint')} and the {hessian} Hessian"
        )
        for notice in model.notices:
            self.say(f"Note that {notice}.")

    def step(self, event: TraceEvent) -> None:
        if event.kind == "end":
            return
        if not self._rows % ROWS_UNDER_A_HEADING:
            self.say(
                "\n" + _row("Step", "Iter", "Objective", "Violation", "Stationarity", "Radius", "Outcome")
            )
        self._rows += 1
        f = "" if event.f is None else f"{self._sign * event.f + 0.0:.9g}"
        measures = (
            "" if value is None else f"{value:.2e}"
            for value in (event.violation, event.stationarity, event.radius)
        )
        outcome = (
            "" if event.kind == "start" else "accepted" if event.accepted else f"rejected: {event.reason}"
        )
        self.say(_row(event.kind, event.iteration, f, *measures, outcome))


def _row(*cells: object) -> str:
    return "{:13} {:>5} {:>16} {:>10} {:>12} {:>9}  {}".format(*cells).rstrip()


def solve_file(
    path: Path, request: Request, streams: Sequence[TextIO], writes_sol: bool, names: Names | None = None
) -> str:
    """The log goes to the streams, and the closing message is returned. Raises InputError."""
    with ExitStack() as files:
        if request.output_file:
            streams = [*streams, files.enter_context(_opened_log(request.output_file, request))]
        log = Log(streams)
        try:
            model = read_model(path)
            model = replace(model, problem=request.ipopt.without_far_limits(model.problem))
            if names:
                model = replace(model, names=replace(names, better=model.names.better))
            solution = _solve_model(model, request, log)
        except Unsupported as refusal:
            raise InputError(f"{path}: {refusal}") from None
        if writes_sol:
            write_file(path.with_suffix(".sol"), sol_text(solution, model.file.header))
        log.say(solution.message)
    return solution.message


def _opened_log(path: Path, request: Request) -> TextIO:
    """It is written in place, since a reader may have it open, or it may be a pipe."""
    make_folder(path.parent)
    try:
        file = path.open("a" if request.ipopt.file_append == "yes" else "w", encoding="utf-8")
        file.writelines(f"{notice}\n" for notice in request.notices)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return file


def _solve_model(model: AmplModel, request: Request, log: Log) -> Solution:
    problem, began = model.problem, monotonic()
    if (integers := model.file.header.integers) and not request.relaxes_integers:
        raise Unsupported(
            f"it has {counted(integers, 'integer variable')}, and csf-plus solves continuous problems. "
            "To treat them as real ones, set relax_integrality=yes"
        )
    log.begin(NAME, model, request.options.hessian)
    if found := contradiction(model.problem, model.names):
        message = f"{NAME}: Infeasible: {found}"
        return Solution(message, CODES["infeasible"], problem.x0, np.zeros(problem.m))
    if (is_free := problem.lower != problem.upper).any():
        reduced, names = without_fixed_variables(problem), names_of_free(problem, model.names)
    else:
        reduced, names, is_free = problem, model.names, ~is_free
    try:
        check_mode(request.options.hessian, reduced.n)
    except ValueError as refusal:
        raise Unsupported(str(refusal)) from None
    options = replace(
        request.options,
        scaling=user_scaling(model, request.ipopt, is_free),
        multipliers=starting_multipliers(model, is_free) if request.ipopt.is_warm else None,
        names_conflict=False,
    )
    counter = EvaluationCounter(reduced)
    outcome = solve(Given.of(counter.problem, names), options, log.step if log.is_on else None)
    code = CODES.get(outcome.status, CODES["stalled"])
    if outcome.success:
        outcome = _with_smallest_multipliers(counter.problem, outcome, options.referee_tol)
    elif (multipliers := _acceptable_multipliers(counter.problem, outcome, request)) is not None:
        code, outcome = ACCEPTABLE_CODE, _with_multipliers(outcome, multipliers)
    log.say(
        f"\nNumber of Iterations: {outcome.iterations}\n"
        f"Number of restoration steps = {outcome.restoration_steps}\n"
        f"Number of objective function evaluations = {counter.calls['nf']}\n"
        f"Total seconds in csf-plus = {monotonic() - began:.3f}\n"
    )
    return _solution(model, outcome, code, is_free)


def _acceptable_multipliers(problem: Problem, outcome: Outcome, request: Request) -> Vector | None:
    """Those of a failed run's point, if it meets IPOPT's looser bars."""
    ipopt, options = request.ipopt, request.options
    if (
        outcome.status == "infeasible"
        or not ipopt.acceptable_iter
        or ipopt.acceptable_tol <= options.referee_tol
    ):
        return None
    verdict = judge(problem, outcome.x, ipopt.acceptable_tol)
    if not verdict.solved or verdict.multipliers is None:
        return None
    violation = min(options.ceilings.violation, ipopt.acceptable_constr_viol_tol)
    ceilings = Ceilings(violation, ipopt.acceptable_dual_inf_tol, ipopt.acceptable_compl_inf_tol)
    return None if above_a_ceiling(problem, outcome.x, verdict.multipliers, ceilings) else verdict.multipliers


def _with_smallest_multipliers(problem: Problem, outcome: Outcome, tolerance: float) -> Outcome:
    assert outcome.multipliers is not None and outcome.bound_multipliers is not None
    found = np.append(outcome.multipliers, outcome.bound_multipliers)
    with np.errstate(all="ignore"):
        return _with_multipliers(outcome, smallest_multipliers(problem, outcome.x, found, tolerance))


def _with_multipliers(outcome: Outcome, multipliers: Vector) -> Outcome:
    y, z = np.split(multipliers, [multipliers.size - outcome.x.size])
    return replace(outcome, multipliers=y, bound_multipliers=z)


def _solution(model: AmplModel, outcome: Outcome, code: int, is_free: np.ndarray) -> Solution:
    problem = model.problem
    x, y, z = problem.lower.copy(), np.zeros(problem.m), np.zeros(problem.n)
    x[is_free] = outcome.x
    if outcome.multipliers is not None:
        # The fixed variables have multipliers too.
        y = np.nan_to_num(outcome.multipliers)
        z = -problem.gradient(x) - y @ problem.jacobian(x)
        z[is_free] = outcome.bound_multipliers
    details = [outcome.message] * (not outcome.success)
    if code == CODES["infeasible"]:
        with np.errstate(all="ignore"):
            conflict = described_conflict(Given.of(problem, model.names), x)
        if conflict:
            details += [conflict] if model.names.variables else [conflict, NO_NAMES]
    if np.isfinite(f := problem.objective(x)):
        details.append(f"objective {model.sign * f + 0.0:.10g}")
    if integers := model.file.header.integers:
        details.append(f"{counted(integers, 'integer variable')} relaxed")
    message = f"{NAME}: {'; '.join([_WORDS[code], *details])}"
    return Solution(message, code, x, -model.sign * y + 0.0, bound_duals(model, np.nan_to_num(z)))
