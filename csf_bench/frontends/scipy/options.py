"""The keywords of `minimize`: SciPy's options, translated into the pipeline's."""

import warnings
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_TOL
from csf_bench.method.driver import VARIANTS

# Each of these stands for `tol`. They are often set out of reach to switch one test off, hence the floor.
TOLERANCES, LEAST_TOLERANCE = ("ftol", "gtol", "xtol", "barrier_tol"), 1e-10
KEYWORDS = ("variant", "hessian", "maxiter", "tol", "disp")
# SciPy's names that merely look like ours.
FOREIGN = ("maxfev", "maxfun", "catol", "xatol", "fatol", "eta", "maxCGit", "maxcor")


def translated(tol: float | None, maxiter: int | None, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The pipeline's options and the method's parameters. The keywords of the library itself must be gone."""
    maxiter = DEFAULT_MAX_ITER if maxiter is None else maxiter
    if not ((tol is None or 0 <= tol < np.inf) and maxiter >= 0):
        raise ValueError(f"tol and maxiter must be at least 0, not {tol} and {maxiter}")
    ours = ["referee_tol", "max_time", *(name for variant in VARIANTS.values() for name in variant.names())]
    left = {name: value for name, value in keywords.items() if name not in ours and value is not None}
    # As in SciPy, an option goes before `tol`.
    if tolerances := [sizes(name, left.pop(name), 1).item() for name in TOLERANCES if name in left]:
        tol = max(min(tolerances), LEAST_TOLERANCE)
    for name in left:
        if name not in FOREIGN and (close := get_close_matches(name.lower(), [*ours, *KEYWORDS], 1, 0.74)):
            raise ValueError(f"unknown parameter {name!r}; did you mean {close[0]!r}?")
    if left:
        warnings.warn(f"Unknown solver options: {', '.join(left)}", OptimizeWarning, stacklevel=3)
    limits = {
        "tol": DEFAULT_TOL if tol is None else tol or LEAST_TOLERANCE,
        "max_iter": int(min(maxiter, 1e15)),
    }
    return {name: value for name, value in keywords.items() if name in ours} | limits


def sizes(name: str, value: Any, count: int) -> Any:
    try:
        found = np.broadcast_to(np.asarray(0.0 if value is None else value, dtype=float), count)
    except (TypeError, ValueError):
        found = np.full(1, np.nan)
    if not ((found >= 0) & (found < np.inf)).all():
        raise ValueError(f"{name} must be a number that is at least 0, not {value!r}")
    return found
