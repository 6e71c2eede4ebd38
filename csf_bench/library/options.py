"""The keywords of `minimize`: our own parameters, and the options of SciPy's methods."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from csf_bench.common.defaults import DEFAULT_MAX_ITER, DEFAULT_TOL
from csf_bench.solve.driver import VARIANTS

# Each of these stands for `tol`. They are often set out of reach to switch one test off, hence the floor.
TOLERANCES, LEAST_TOLERANCE = ("ftol", "gtol", "xtol", "barrier_tol"), 1e-10
KEYWORDS = ("variant", "hessian", "maxiter", "tol", "disp")
# SciPy's names that merely look like ours.
FOREIGN = ("maxfev", "maxfun", "catol", "xatol", "fatol", "eta", "maxCGit", "maxcor")


@dataclass(frozen=True)
class Options:
    tol: float
    max_iter: int
    # 1 prints the ending, and 2 each iterate too.
    verbosity: int = 0
    # The least step of the differences, as it stands and relative to x.
    step: Any = 0.0
    relative_step: Any = 0.0
    first_radius: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)


def read_options(tol: float | None, maxiter: int | None, keywords: Mapping[str, Any], n: int) -> Options:
    maxiter = DEFAULT_MAX_ITER if maxiter is None else maxiter
    if not ((tol is None or 0 <= tol < np.inf) and maxiter >= 0):
        raise ValueError(f"tol and maxiter must be at least 0, not {tol} and {maxiter}")
    ours = {name for variant in VARIANTS.values() for name in variant.names()}
    parameters = {name: value for name, value in keywords.items() if name in ours}
    left = {name: value for name, value in keywords.items() if name not in ours and value is not None}

    # As in SciPy, an option goes before `tol`.
    if tolerances := [_sizes(name, left.pop(name), 1).item() for name in TOLERANCES if name in left]:
        tol = max(min(tolerances), LEAST_TOLERANCE)
    iprint, verbose, disp = left.pop("iprint", 1), left.pop("verbose", 0), left.pop("disp", False)
    options = Options(
        DEFAULT_TOL if tol is None else tol or LEAST_TOLERANCE,
        maxiter,
        max(verbose, iprint if disp else 0),
        _sizes("eps", left.pop("eps", 0.0), n),
        _sizes("finite_diff_rel_step", left.pop("finite_diff_rel_step", 0.0), n),
        _sizes("initial_tr_radius", left.pop("initial_tr_radius", 0.0), 1).item() or None,
        parameters,
    )
    for name in left:
        if name not in FOREIGN and (close := get_close_matches(name.lower(), [*ours, *KEYWORDS], 1, 0.74)):
            raise ValueError(f"unknown parameter {name!r}; did you mean {close[0]!r}?")
    if left:
        warnings.warn(f"Unknown solver options: {', '.join(left)}", OptimizeWarning, stacklevel=3)
    return options


def _sizes(name: str, value: Any, count: int) -> Any:
    try:
        sizes = np.broadcast_to(np.asarray(value, dtype=float), count)
    except (TypeError, ValueError):
        sizes = np.full(1, np.nan)
    if not ((sizes >= 0) & (sizes < np.inf)).all():
        raise ValueError(f"{name} must be a number that is at least 0, not {value!r}")
    return sizes
