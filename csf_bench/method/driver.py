"""One bare run of `csf` or `csf-plus`, as the benchmark measures them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from csf_bench.method.core.hessians import check_mode
from csf_bench.method.core.outcome import Observer, Outcome
from csf_bench.method.core.parameters import CsfParameters, PlusParameters, SharedParameters
from csf_bench.method.core.state import Run
from csf_bench.method.core.stopping import StoppingTest
from csf_bench.method.core.tiny_functions import RelativeToFaintFunctions
from csf_bench.method.csf.algorithm3 import Algorithm3
from csf_bench.method.paths import Paths
from csf_bench.problem import Problem

VARIANTS: dict[str, type[SharedParameters]] = {"csf": CsfParameters, "csf-plus": PlusParameters}
CSF = Algorithm3()


def load_sparse_algebra() -> None:
    """For a caller that times a solve, which would otherwise import it."""
    import feral  # noqa: F401

    import csf_bench.method.barrier.loop
    import csf_bench.method.core.sparse_curvature  # noqa: F401


def solve(
    problem: Problem,
    variant: str = "csf",
    hessian: str = "exact",
    *,
    tol: float = 1e-7,
    max_iter: int = 1000,
    settings: Mapping[str, Any] | None = None,
    observer: Observer | None = None,
    stop: StoppingTest | None = None,
    has_matrices: bool = True,
    kept: np.ndarray | None = None,
    multipliers: np.ndarray | None = None,
) -> Outcome:
    """Raises ValueError for bad arguments. A hard problem gives a status, never an exception.

    Without `has_matrices` the Hessian may be an operator, which the sparse path cannot factorise.
    `kept` marks the inequalities that csf-plus is to keep its trial points within.
    `multipliers` are those of (x, c) in g + z + Aᵀy, for a warm start of csf-plus.
    """
    if variant not in VARIANTS:
        raise ValueError(f"variant must be one of {', '.join(VARIANTS)}, not {variant!r}")
    if variant == "csf":
        return CSF.solve(problem, hessian, tol, max_iter, settings or {}, observer, stop)
    check_mode(hessian, problem.n)
    parameters, stop = (
        PlusParameters.from_settings(settings or {}),
        stop or RelativeToFaintFunctions(hessian == "exact"),
    )
    run = Run(problem, tol, max_iter, parameters, observer, stop, kept)
    return run.carry_out(lambda: Paths(run, hessian, parameters, multipliers).solve(has_matrices))
