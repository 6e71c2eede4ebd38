"""The few limits that conflict at an infeasible point: an irreducible infeasible set, once linearised.

By Farkas's lemma, Gd ≤ h has no solution if some w ≥ 0 has Gᵀw = 0 and hᵀw = −1. The support of a vertex of
that set is irreducible (Gleeson and Ryan, 1990), and the simplex method ends at a vertex.
"""

import re

import numpy as np
from scipy import sparse

from csf_bench.common.names import Names
from csf_bench.common.words import listed
from csf_bench.method.algebra.vectors import is_finite, row_norms
from csf_bench.problem import Indices, Matrix, Vector
from csf_bench.referee.multipliers import Limits, normals
from csf_bench.solve.given import Given

# The linearisation is trusted over the first of these shares of x that shows a conflict.
REACHES = (1e3, 1.0, 1e-3)
# A limit with less than this share of the largest weight is rounding.
NEGLIGIBLE = 1e-6
SECONDS = 5.0
MOST_NAMED = 8


def described_conflict(given: Given, x: Vector) -> str | None:
    """Inequalities and bounds come first, since they are what a modeller can loosen.

    It has no colon, which Pyomo would show as an escape.
    """
    limits = Limits(given.problem(), x, given.constraints.values(x))
    found = conflicting_limits(limits, given.constraints.jacobian(x))
    if found is None:
        return None
    sides = sorted(zip(*found, strict=True), key=lambda side: (limits.is_equality[side[0]], side[0]))
    words = [_described(limits, given.names, *side) for side in sides]
    if len(words) == 1:
        return f"near here, {words[0]} cannot be met"
    return f"near here, {listed(words if len(words) <= MOST_NAMED else _by_family(words))} conflict"


def _described(limits: Limits, names: Names, row: int, is_upper: bool) -> str:
    relation = "=" if limits.is_equality[row] else "<=" if is_upper else ">="
    limit = f"{relation} {(limits.upper if is_upper else limits.lower)[row]:.9g}"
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


def conflicting_limits(limits: Limits, jacobian: Matrix) -> tuple[Indices, np.ndarray] | None:
    """Entries of (c, x), and whether it is the upper limit of each that takes part."""
    from scipy.optimize import linprog

    if not (is_finite(jacobian) and is_finite(limits.values)):
        return None
    rooms = np.append(limits.above_lower, limits.below_upper)
    sides = np.flatnonzero(np.isfinite(rooms))
    is_upper, rows = np.divmod(sides, limits.values.size)
    # Each row is measured over the size of x, so that no unit weighs more than another.
    slopes = sparse.csr_array(normals(jacobian, False)[rows] * np.maximum(1, np.abs(limits.x)))
    sizes = np.maximum(row_norms(slopes), np.abs(np.minimum(rooms[sides], 0))) + 1e-300
    rooms, slopes = rooms[sides] / sizes, slopes * ((2 * is_upper - 1) / sizes)[:, None]
    if not (violation := -rooms.min(initial=0)) > 0:
        return None
    # A box on the step takes up what is left of Gᵀw where the violation is only nearly stationary.
    box = sparse.eye_array(limits.x.size)
    for reach in REACHES:
        costs = np.append(rooms, np.full(2 * limits.x.size, reach)) / violation
        system = sparse.vstack([sparse.hstack([slopes.T, box, -box]), costs.clip(max=1e12)[None]])
        right = np.append(np.zeros(limits.x.size), -1.0)
        weights = linprog(
            np.ones(costs.size), A_eq=system, b_eq=right, method="highs-ds", options={"time_limit": SECONDS}
        ).x
        if weights is not None:
            chosen = np.flatnonzero(weights[: rows.size] > NEGLIGIBLE * weights.max())
            return rows[chosen], is_upper[chosen].astype(bool)
    return None
