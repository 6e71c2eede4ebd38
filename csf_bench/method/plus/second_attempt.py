"""A run that ends infeasible may have been led astray by its first, long steps, and gets a second try."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from csf_bench.method.parameters import PlusParameters
from csf_bench.method.plus.forms import point_kind
from csf_bench.method.plus.loop import HessianFactory, PlusLoop
from csf_bench.method.point import Point
from csf_bench.method.run import Finished, Run

# The second attempt has this share of the first radius, and starts this far inside the bounds, relative to x.
CAUTION = 0.1


def solve_plus(
    run: Run, make_hessians: HessianFactory, parameters: PlusParameters, normwise: bool
) -> NoReturn:
    """Iterates until the run is `Finished`."""
    problem = run.space.problem
    start = run.start(
        Point if normwise and problem.is_plain else point_kind(problem, parameters.linear_algebra)
    )
    try:
        PlusLoop(run, start, make_hessians, parameters).iterate()
    except Finished as first:
        if not (parameters.second_attempt and _went_astray(first)):
            raise
        run.start_over()
        gap = CAUTION * np.minimum(np.maximum(1, np.abs(start.x)), problem.upper - problem.lower)
        shift = np.clip(start.x, problem.lower + gap, problem.upper - gap) - start.x
        start = start.moved(shift) if shift.any() else start.reweighted()
        if not (start.has_values() and start.has_derivatives):
            raise
        try:
            PlusLoop(
                run, start, make_hessians, replace(parameters, delta0=CAUTION * parameters.delta0)
            ).iterate()
        except Finished as second:
            is_better = second.point.violation < first.point.violation * 0.99
            raise (second if is_better or second.is_requested else first) from None


def _went_astray(end: Finished) -> bool:
    return end.status in ("infeasible", "stalled") and end.point.p > 0 and not end.is_requested
