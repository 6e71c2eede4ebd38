"""Solves a model, and claims success only for a point that the referee passes."""

from dataclasses import replace
from time import monotonic

import numpy as np

from csf_bench.ampl.model import AmplModel
from csf_bench.ampl.sol_file import CODES, Solution
from csf_bench.common.defaults import TIGHTENING
from csf_bench.common.words import counted
from csf_bench.executable.log import Log
from csf_bench.executable.options import Options
from csf_bench.method.core.outcome import Observer, Outcome, Stop, TraceEvent
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.problem import EvaluationCounter, Problem, Vector
from csf_bench.referee.verdict import Verdict, judge
from csf_bench.solve import driver
from csf_bench.sources.reformulate import without_fixed_variables

_WORDS = {
    "converged": "Optimal solution found",
    "infeasible": "Locally infeasible",
    "unbounded": "Unbounded",
    "max_iter": "Stopped at a limit",
}


def solve_model(model: AmplModel, options: Options, name: str) -> Solution:
    problem, log = model.problem, Log(model, options.print_level > 0)
    log.begin(name, options.hessian)
    for notice in PlusParameters.notices(options.parameters):
        log.say(notice)
    if contradiction := model.contradiction():
        return Solution(
            f"{name}: Infeasible: {contradiction}", CODES["infeasible"], problem.x0, np.zeros(problem.m)
        )
    began, counter = monotonic(), EvaluationCounter(problem)

    def observe(event: TraceEvent) -> None:
        log.step(event)
        if event.accepted and event.kind != "end" and monotonic() - began > options.max_time:
            raise Stop("the limit of time was reached", "max_iter")

    iterations = 0
    for factor in (1, *TIGHTENING):
        attempt = replace(options, tol=options.tol / factor, max_iter=options.max_iter - iterations)
        outcome = _outcome(counter.problem, attempt, observe)
        iterations += outcome.iterations
        verdict = judge(problem, outcome.x, options.bar, names=model.names)
        if verdict.solved or outcome.status != "converged":
            break
        log.say(f"\nThe referee finds that {verdict.objection}.")
    log.say(
        f"\nNumber of Iterations: {iterations}\n"
        f"Number of objective function evaluations = {counter.calls['nf']}\n"
        f"Total seconds in csf-plus = {monotonic() - began:.3f}\n"
    )
    return _solution(model, outcome, verdict, name)


def _outcome(problem: Problem, options: Options, observe: Observer) -> Outcome:
    """With the fixed variables in its x."""
    x, is_free = problem.lower.copy(), problem.lower != problem.upper
    if not is_free.any():
        return Outcome(x, "infeasible", "every variable is fixed", 0)
    free = without_fixed_variables(problem)
    is_watched = options.print_level or options.max_time < np.inf
    outcome = driver.solve(
        free,
        "csf-plus",
        options.hessian,
        options.tol,
        options.max_iter,
        options.parameters,
        observe if is_watched else None,
    )
    x[is_free] = outcome.x
    return replace(outcome, x=x)


def _solution(model: AmplModel, outcome: Outcome, verdict: Verdict, name: str) -> Solution:
    status = "converged" if verdict.solved else outcome.status
    if status in ("converged", "error") and not verdict.solved:
        status = "stalled"
    details = [] if verdict.solved else [outcome.message, f"the referee finds that {verdict.objection}"]
    details += [f"objective {model.sign * (verdict.f or 0) + 0.0:.10g}"] * (verdict.f is not None)
    details += ["it is stationary, but a saddle"] * (verdict.second_order == "failed")
    if integers := model.file.header.integers:
        details.append(f"{counted(integers, 'integer variable')} relaxed")
    y, z = _multipliers(model.problem, outcome, verdict)
    # Pyomo and JuMP know the duals of the bounds by IPOPT's names.
    suffixes = {
        "ipopt_zL_out": -model.sign * np.minimum(z, 0),
        "ipopt_zU_out": -model.sign * np.maximum(z, 0),
    }
    message = f"{name}: {'; '.join([_WORDS.get(status, 'Failure'), *details])}"
    return Solution(message, CODES[status], outcome.x, -model.sign * y + 0.0, suffixes)


def _multipliers(problem: Problem, outcome: Outcome, verdict: Verdict) -> tuple[Vector, Vector]:
    """In g + Aᵀy + z = 0. Where they are not unique the referee's can be huge, so the solver's come first."""
    if outcome.status != "converged" or outcome.multipliers is None:
        found = np.zeros(problem.m + problem.n) if verdict.multipliers is None else verdict.multipliers
        return np.nan_to_num(found[: problem.m]), np.nan_to_num(found[problem.m :])
    z = -problem.gradient(outcome.x) - outcome.multipliers @ problem.jacobian(outcome.x)
    z[problem.lower != problem.upper] = outcome.bound_multipliers
    return outcome.multipliers, z
