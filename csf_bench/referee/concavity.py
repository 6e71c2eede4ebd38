"""Clear negative curvature along the limits, which shows a saddle even where f falls too little to count."""

import numpy as np

from csf_bench.problem import Vector, probe_vector
from csf_bench.referee.certificate import KANTOROVICH_REACH
from csf_bench.referee.claim import Claim
from csf_bench.referee.directions import Direction, Face
from csf_bench.referee.projection import Restoration, anchor

# Negative curvature is clear from this share of the largest on. From differences it has to be the second
# share of that, and of f.
CLEAR_CURVATURE, CLEAR_DIFFERENCED_CURVATURE = 1e-6, 1e-4
# It has to outlast a change in each multiplier by this share.
DOUBT_OF_MULTIPLIERS = 1e-3
# The limits have to let a step go this far, relative to the sizes, and bend it by at most the second share.
FEASIBLE_WAY, MOST_BEND = 1e-2, 0.3


def concave_point(claim: Claim, face: Face, ways: list[Direction]) -> Vector | None:
    """A feasible point a little way along one of these, if f clearly curves downwards there."""
    curvatures = [_curvature(claim, face, claim.x, way.multipliers, way) for way in ways]
    curvature, way = min(zip(curvatures, ways, strict=True), key=lambda pair: pair[0])
    if "hessian" in claim.problem.differenced or not face.has_hessian:
        bar = CLEAR_DIFFERENCED_CURVATURE * max(face.scale * face.has_hessian, abs(claim.f))
    else:
        bar = CLEAR_CURVATURE * face.scale
    if not (curvature < -bar and _is_lasting(claim, face, way, curvature)):
        return None
    # Where the limits are degenerate, their slopes allow steps that they do not.
    start = anchor(claim)
    standard = np.append(claim.constraints(start), start)
    step, points = FEASIBLE_WAY * way.step / np.abs(way.step / claim.sizes.own).max(), []
    for aim in (start + step, start - step):
        point = Restoration(claim, way.held, standard).restored(aim)
        if point is None or np.abs((point - aim) / claim.sizes.own).max() > MOST_BEND * FEASIBLE_WAY:
            return None
        points.append(point)
    return min(points, key=claim.objective)


def _is_lasting(claim: Claim, face: Face, way: Direction, curvature: float) -> bool:
    """Just off a valley of minima the curvature is negative too, but not beyond Newton's step."""
    if face.has_hessian:
        step, new = face.response(-claim.gradient, claim.limits.to_nearer_limit)
    else:
        step, new = np.zeros(claim.x.size), way.multipliers
    point = claim.x + KANTOROVICH_REACH * step
    multipliers = way.multipliers + KANTOROVICH_REACH * (new - way.multipliers)
    terms = max(face.scale, float(np.abs(claim.gradient) @ claim.sizes.own))
    doubts = DOUBT_OF_MULTIPLIERS * np.abs(multipliers) + claim.tolerance * terms / claim.row_sizes
    doubts = np.where(way.held, doubts * probe_vector(doubts.size), 0.0)
    nudge = claim.tolerance * claim.sizes.own * probe_vector(point.size)
    return all(
        _curvature(claim, face, claim.problem.inside(point + side * nudge), multipliers + side * doubts, way)
        <= curvature / 2
        for side in (1, -1)
    )


def _curvature(claim: Claim, face: Face, point: Vector, multipliers: Vector, way: Direction) -> float:
    is_at_hand = face.has_hessian and (point is claim.x or "hessian" not in claim.problem.differenced)
    if not is_at_hand:
        return float(way.step @ claim.hessian_products(point, multipliers)(way.step))
    hessian = claim.hessian(point, multipliers, way.held)
    return np.nan if hessian is None else float(way.step @ hessian.times(way.step, point.size))
