"""Brings a trial point back within the inequalities that are to be kept feasible, before f is asked for."""

from typing import cast

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON
from csf_bench.method.core.entrywise_points import InequalityPoint
from csf_bench.method.core.point import AnyPoint, Point

# It goes back inside by this share of its excess, and by twice that each further time.
OVERSHOOT, MOST_PULLBACKS = 0.1, 6


def kept_feasible(point: Point, trial: AnyPoint, kept: np.ndarray | None) -> AnyPoint:
    if kept is None or not (isinstance(point, InequalityPoint) and isinstance(trial, InequalityPoint)):
        return trial
    return cast(AnyPoint, _brought_inside(point, trial, kept))


def _brought_inside(point: InequalityPoint, trial: InequalityPoint, kept: np.ndarray) -> InequalityPoint:
    n, jacobian = trial.x.size, point.raw_jacobian
    held = np.zeros(n + kept.size, np.int8) if trial.working_set is None else trial.working_set.copy()
    for attempt in range(MOST_PULLBACKS):
        excess = np.where(kept, trial.excess, 0.0)
        if not (excess.any() and np.isfinite(excess).all()):
            break
        held[n:][excess != 0] = 1
        rounding = 4 * EPSILON * np.sign(excess) * (abs(jacobian) @ np.abs(trial.x) + np.abs(trial.raw_c))
        wanted = -(1 + OVERSHOOT * 2**attempt) * excess - 2**attempt * rounding
        inside = trial.moved(
            point.system_of(held).shortest_step(np.append(np.zeros(n), trial.weighted(wanted)))
        )
        inside.working_set, inside.proposed, trial = trial.working_set, trial.proposed, inside
    return trial
