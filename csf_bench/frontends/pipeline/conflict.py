"""The few limits that conflict at an infeasible point: an irreducible infeasible set, once linearised.

By Farkas's lemma, Gd ≤ h has no solution if some w ≥ 0 has Gᵀw = 0 and hᵀw = −1. The support of a vertex of
that set is irreducible (Gleeson and Ryan, 1990), and the simplex method ends at a vertex.
"""

import re

import numpy as np
from scipy import sparse

from csf_bench.common.words import listed
from csf_bench.frontends.pipeline.given import Given
from csf_bench.method.algebra.vectors import is_finite, row_norms
from csf_bench.problem import Indices, Matrix, Vector
from csf_bench.referee.multipliers import Limits, normals

# The linearisation is trusted over the first of these shares of x that shows a conflict.
REACHES = (1e3, 1.0, 1e-3)
# A weight below this share of the largest is rounding.
ROUNDING_OF_WEIGHTS = 1e-12
# In a list of at most so many, each limit is probed by a step of this share of x. One that makes up more than
# the last share of the proof always stays.
MOST_PROBED, PROBE, LIGHT = 30, 1e-2, 1e-2
SECONDS = 5.0
MOST_NAMED = 8


def described_conflict(given: Given, x: Vector) -> str | None:
    """Inequalities and bounds come first, since they are what a modeller can loosen.

    It has no colon, which Pyomo would show as an escape.
    """
    limits = Limits(given.problem(), x, given.constraints.values(x))
    found = conflicting_limits(given, limits)
    if found is None:
        return None
    sides = sorted(zip(*found, strict=True), key=lambda side: (limits.is_equality[side[0]], side[0]))
    words = [_described(limits, given, *side) for side in sides]
    if len(words) == 1:
        return f"near here, {words[0]} cannot be met"
    return f"near here, {listed(words if len(words) <= MOST_NAMED else _by_family(words))} conflict"


def _described(limits: Limits, given: Given, row: int, is_upper: bool) -> str:
    names, target = given.names, given.constraints.targets[row] if row < limits.m else 0.0
    relation = "=" if limits.is_equality[row] else "<=" if is_upper else ">="
    limit = f"{relation} {(limits.upper if is_upper else limits.lower)[row] + target:.9g}"
    if row >= limits.m:
        return f"{names.variable(row - limits.m)} {limit}"
    return f"{names.limited(row, limits.m)} ({limit})"


def _by_family(words: list[str]) -> list[str]:
    """The first of those that differ only in their indices stands for them all."""
    families: dict[str, list[str]] = {}
    for word in words:
        families.setdefault(re.sub(r"\[.*\]|(?<== )\S+", "", word), []).append(word)
    named = list(families.values())[:MOST_NAMED]
    others = len(words) - sum(map(len, named))
    shown = [f"{first} with {len(rest)} like it" if rest else first for first, *rest in named]
    return shown + [f"{others} more"] * bool(others)


def conflicting_limits(given: Given, limits: Limits) -> tuple[Indices, np.ndarray] | None:
    """Entries of (c, x), and whether it is the upper limit of each that takes part."""
    x, lengths, jacobian = limits.x, np.maximum(1, np.abs(limits.x)), given.constraints.jacobian(limits.x)
    if not (is_finite(jacobian) and is_finite(limits.values)):
        return None
    rooms = np.append(limits.above_lower, limits.below_upper)
    sides = np.flatnonzero(np.isfinite(rooms))
    is_upper, rows = np.divmod(sides, limits.values.size)
    # Each row is measured over the size of x, so that no unit weighs more than another.
    slopes = sparse.csr_array(normals(jacobian, False)[rows] * lengths)
    sizes = np.maximum(row_norms(slopes), np.abs(np.minimum(rooms[sides], 0))) + 1e-300
    scales = (2 * is_upper - 1) / sizes
    rooms, slopes = rooms[sides] / sizes, sparse.csr_array(slopes * scales[:, None])
    if (weights := _farkas_weights(slopes, rooms)) is None:
        return None

    def is_needed(side: int) -> bool:
        """A small error in x gives a curved limit a false slope, which some other limit has to cancel."""
        moved = np.clip(x - PROBE * lengths * slopes[[side]].toarray()[0], given.lower, given.upper)
        changes = scales * (np.append(given.constraints.values(moved), moved) - limits.values)[rows]
        own = weights[side] * (abs(changes[side]) + abs(rooms[side]))
        # The slopes cancel in this sum, so it is all curvature.
        return not own < min(weights @ changes, LIGHT)

    chosen = np.flatnonzero(weights > 0)
    if chosen.size <= MOST_PROBED:
        chosen = chosen[[is_needed(side) for side in chosen.tolist()]]
    return rows[chosen], is_upper[chosen].astype(bool)


def _farkas_weights(slopes: Matrix, rooms: Vector) -> Vector | None:
    from scipy.optimize import linprog

    if not (violation := -rooms.min(initial=0)) > 0:
        return None
    # A box on the step takes up what is left of Gᵀw where the violation is only nearly stationary.
    n = slopes.shape[1]
    box = sparse.eye_array(n)
    for reach in REACHES:
        costs = np.append(rooms, np.full(2 * n, reach)) / violation
        system = sparse.vstack([sparse.hstack([slopes.T, box, -box]), costs.clip(max=1e12)[None]])
        right = np.append(np.zeros(n), -1.0)
        weights = linprog(
            np.ones(costs.size), A_eq=system, b_eq=right, method="highs-ds", options={"time_limit": SECONDS}
        ).x
        if weights is not None:
            return np.where(weights > ROUNDING_OF_WEIGHTS * weights.max(), weights / violation, 0)[
                : rooms.size
            ]
    return None
