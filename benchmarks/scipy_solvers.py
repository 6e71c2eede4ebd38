"""Calls of `scipy.optimize.minimize` as solvers for `run`, which counts, times and referees them.

They are for what `--set safeguards=on` cannot show: SciPy's methods as a caller gets them, and calls without
derivatives. `--set derivatives=` is `first` or `none`.
"""

from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult, minimize

import csf_bench
from benchmarks.scipy_forms import as_scipy
from csf_bench.problem import Problem


def _solver(**how: Any) -> Callable[..., OptimizeResult]:
    def solve(problem: Problem, derivatives: str = "first") -> OptimizeResult:
        return minimize(**as_scipy(problem, derivatives), **how)

    solve.handles = {"bounds", "inequalities"}  # type: ignore[attr-defined]
    return solve


csf_plus = _solver(method=csf_bench.csf_plus)
slsqp = _solver(method="SLSQP", options={"ftol": 1e-10, "maxiter": 1000})
slsqp_defaults = _solver(method="SLSQP")
trust_constr = _solver(method="trust-constr")
