"""Puts a solver together from its ingredients, and runs it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.hessians import DampedBfgs, ExactHessian, HessianModel, SymmetricRankOne
from csf_bench.method.core.limited_memory import LimitedMemoryBfgs
from csf_bench.method.core.outcome import Observer, Outcome
from csf_bench.method.core.parameters import CsfParameters, PlusParameters, SharedParameters
from csf_bench.method.core.point import Point
from csf_bench.method.core.run import Finished, Run
from csf_bench.method.core.stopping import Termination
from csf_bench.method.core.structured import StructuredBfgs, StructuredLimitedMemory, StructuredSr1
from csf_bench.method.csf.loop import algorithm_3
from csf_bench.method.paths import Paths
from csf_bench.problem import Problem

VARIANTS: dict[str, type[SharedParameters]] = {"csf": CsfParameters, "csf-plus": PlusParameters}
HESSIANS = ("exact", "bfgs", "sr1", "lbfgs")
# bfgs and sr1 hold an n×n matrix.
FULL_MATRIX_LIMIT = 2000


def full_matrix_refusal(hessian: str, n: int) -> str | None:
    if hessian in ("bfgs", "sr1") and n > FULL_MATRIX_LIMIT:
        return (
            f"{hessian} keeps a dense matrix and is limited to "
            f"{FULL_MATRIX_LIMIT} variables, not {n}; use lbfgs"
        )
    return None


def limits_refusal(variant: str, problem: Problem) -> str | None:
    if problem.is_plain:
        return None
    if variant == "csf":
        return "csf takes constraints of the form c(x) = 0 only; csf-plus takes bounds and inequalities"
    return None


def load_sparse_algebra() -> None:
    """For a caller that times a solve, which would otherwise import it."""

    import csf_bench.method.barrier.loop
    import csf_bench.method.core.sparse_curvature  # noqa: F401


def solve(
    problem: Problem,
    variant: str = "csf",
    hessian: str = "exact",
    tol: float = 1e-7,
    max_iter: int = 1000,
    settings: Mapping[str, Any] | None = None,
    observer: Observer | None = None,
    normwise: bool = False,
    termination: Termination | None = None,
    has_matrices: bool = True,
    kept: np.ndarray | None = None,
) -> Outcome:
    """Raises ValueError for bad arguments. A hard problem gives a status, never an exception.

    With `normwise`, csf-plus stops on equalities as csf does, and not on the entry-by-entry test.
    Without `has_matrices` the Hessian may be an operator, which the sparse path cannot factorise.
    `kept` marks the inequalities that csf-plus is to keep its trial points within.
    """
    if variant not in VARIANTS:
        raise ValueError(f"variant must be one of {', '.join(VARIANTS)}, not {variant!r}")
    if hessian not in HESSIANS:
        raise ValueError(f"hessian must be one of {', '.join(HESSIANS)}, not {hessian!r}")
    if refusal := full_matrix_refusal(hessian, problem.n) or limits_refusal(variant, problem):
        raise ValueError(refusal)
    parameters = VARIANTS[variant].from_settings(settings or {})
    run = Run(problem, tol, max_iter, parameters, observer, termination, kept)
    try:
        # Overflow at a trial point is an ordinary event: the step is rejected.
        with np.errstate(all="ignore"):
            if isinstance(parameters, CsfParameters):
                algorithm_3(run, _lagrangian_model(hessian, parameters), parameters)
            assert isinstance(parameters, PlusParameters)
            models = partial(_plus_model, hessian, problem, parameters)
            Paths(run, models, parameters, hessian == "exact", normwise and problem.is_plain).solve(
                has_matrices
            )
    except Finished as end:
        return run.outcome(end)


def outcome_at(point: Point, iterations: int) -> Outcome:
    """That of a run which converges at this iterate."""
    end = Run.converged(point)
    return Outcome(
        point.x, end.status, end.message, iterations, gradient=point.g, **point.known_multipliers()
    )


def _lagrangian_model(name: str, parameters: SharedParameters, first_scale: float = 1.0) -> HessianModel:
    if name == "exact":
        return ExactHessian()
    if name == "lbfgs":
        return LimitedMemoryBfgs(parameters.memory, first_scale)
    return DampedBfgs() if name == "bfgs" else SymmetricRankOne()


def _plus_model(
    name: str,
    problem: Problem,
    parameters: PlusParameters,
    curvature: ConstraintCurvature,
    first_scale: float,
) -> HessianModel:
    if name == "bfgs":
        return StructuredBfgs(curvature, first_scale, problem.n, parameters.memory, parameters.long_memory)
    if name == "sr1":
        return StructuredSr1(curvature, first_scale, problem.n)
    if name == "lbfgs" and not curvature.is_dense:
        return StructuredLimitedMemory(curvature, first_scale, parameters.memory)
    return _lagrangian_model(name, parameters, first_scale)
