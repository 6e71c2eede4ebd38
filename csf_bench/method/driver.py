"""Puts a solver together from its ingredients, and runs it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from csf_bench.method.csf import algorithm_3
from csf_bench.method.hessians import DampedBfgs, ExactHessian, HessianModel, SymmetricRankOne
from csf_bench.method.limited_memory import LimitedMemoryBfgs
from csf_bench.method.outcome import Observer, Outcome
from csf_bench.method.parameters import CsfParameters, SharedParameters
from csf_bench.method.run import Finished, Run
from csf_bench.problem import Problem

VARIANTS: dict[str, type[SharedParameters]] = {"csf": CsfParameters}
HESSIANS = ("exact", "bfgs", "sr1", "lbfgs")
# bfgs and sr1 hold an n×n matrix.
FULL_MATRIX_LIMIT = 2000


def full_matrix_refusal(hessian: str, n: int) -> str | None:
    if hessian in ("bfgs", "sr1") and n > FULL_MATRIX_LIMIT:
        return f"{hessian} keeps a dense matrix and is limited to {FULL_MATRIX_LIMIT} variables, not {n}; use lbfgs"
    return None


def solve(
    problem: Problem,
    variant: str = "csf",
    hessian: str = "exact",
    tol: float = 1e-7,
    max_iter: int = 1000,
    settings: Mapping[str, Any] | None = None,
    observer: Observer | None = None,
) -> Outcome:
    """Raises ValueError for bad arguments. A hard problem gives a status, never an exception."""
    if variant not in VARIANTS:
        raise ValueError(f"variant must be one of {', '.join(VARIANTS)}, not {variant!r}")
    if hessian not in HESSIANS:
        raise ValueError(f"hessian must be one of {', '.join(HESSIANS)}, not {hessian!r}")
    if refusal := full_matrix_refusal(hessian, problem.n):
        raise ValueError(refusal)
    parameters = VARIANTS[variant].from_settings(settings or {})
    run = Run(problem, tol, max_iter, parameters, observer)
    try:
        # Overflow at a trial point is an ordinary event: the step is rejected.
        with np.errstate(all="ignore"):
            assert isinstance(parameters, CsfParameters)
            algorithm_3(run, _hessian_model(hessian, parameters), parameters)
    except Finished as end:
        return run.outcome(end)


def _hessian_model(name: str, parameters: SharedParameters) -> HessianModel:
    if name == "lbfgs":
        return LimitedMemoryBfgs(parameters.memory)
    return {"exact": ExactHessian, "bfgs": DampedBfgs, "sr1": SymmetricRankOne}[name]()
