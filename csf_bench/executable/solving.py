"""Gives a model to the pipeline, and puts its outcome into AMPL's terms."""

from time import monotonic

import numpy as np

from csf_bench.ampl.model import AmplModel
from csf_bench.ampl.sol_file import CODES, Solution
from csf_bench.common.errors import Unsupported
from csf_bench.common.words import counted
from csf_bench.executable.log import Log
from csf_bench.method.core.hessians import check_mode
from csf_bench.method.core.outcome import Outcome
from csf_bench.method.core.parameters import PlusParameters
from csf_bench.problem import EvaluationCounter, Problem, Vector
from csf_bench.solve.attempts import solve
from csf_bench.solve.given import Given
from csf_bench.solve.options import Options
from csf_bench.sources.reformulate import names_of_free, without_fixed_variables

_WORDS = {
    "converged": "Optimal solution found",
    "infeasible": "Locally infeasible",
    "unbounded": "Unbounded",
    "max_iter": "Stopped at a limit",
}


def solve_model(model: AmplModel, options: Options, name: str, prints: bool) -> Solution:
    problem, log = model.problem, Log(model, prints)
    log.begin(name, options.hessian)
    for notice in PlusParameters.notices(options.parameters):
        log.say(notice)
    if contradiction := model.contradiction():
        return Solution(
            f"{name}: Infeasible: {contradiction}", CODES["infeasible"], problem.x0, np.zeros(problem.m)
        )
    began, is_free = monotonic(), problem.lower != problem.upper
    if is_free.any():
        counter, names = (
            EvaluationCounter(without_fixed_variables(problem)),
            names_of_free(problem, model.names),
        )
    else:
        counter, names, is_free = EvaluationCounter(problem), model.names, ~is_free
    try:
        check_mode(options.hessian, counter.problem.n)
    except ValueError as refusal:
        raise Unsupported(str(refusal)) from None
    outcome = solve(Given.of(counter.problem, names), options, log.step if prints else None)
    log.say(
        f"\nNumber of Iterations: {outcome.iterations}\n"
        f"Number of objective function evaluations = {counter.calls['nf']}\n"
        f"Total seconds in csf-plus = {monotonic() - began:.3f}\n"
    )
    x = problem.lower.copy()
    x[is_free] = outcome.x
    y, z = _multipliers(problem, x, is_free, outcome)
    details = [outcome.message] * (not outcome.success or outcome.is_saddle)
    if np.isfinite(f := problem.objective(x)):
        details.append(f"objective {model.sign * f + 0.0:.10g}")
    if integers := model.file.header.integers:
        details.append(f"{counted(integers, 'integer variable')} relaxed")
    # Pyomo and JuMP know the duals of the bounds by IPOPT's names.
    suffixes = {
        "ipopt_zL_out": -model.sign * np.minimum(z, 0),
        "ipopt_zU_out": -model.sign * np.maximum(z, 0),
    }
    message = f"{name}: {'; '.join([_WORDS.get(outcome.status, 'Failure'), *details])}"
    return Solution(message, CODES.get(outcome.status, CODES["stalled"]), x, -model.sign * y + 0.0, suffixes)


def _multipliers(problem: Problem, x: Vector, is_free: np.ndarray, outcome: Outcome) -> tuple[Vector, Vector]:
    """In g + Aᵀy + z = 0, those of the fixed variables included."""
    if outcome.multipliers is None:
        return np.zeros(problem.m), np.zeros(problem.n)
    z = -problem.gradient(x) - outcome.multipliers @ problem.jacobian(x)
    z[is_free] = outcome.bound_multipliers
    return np.nan_to_num(outcome.multipliers), np.nan_to_num(z)
