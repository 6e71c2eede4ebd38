"""Notices early that the constraints conflict, on either path. See docs/methods/csf-plus.md.

Where the violation's slope fades, Newton's steps on ½‖c‖² are taken on the side. They converge fast at a
minimum that is not zero, where the linear model crawls. If they find none, the run goes on as it was.
"""

from math import inf, sqrt

import numpy as np

from csf_bench.method.algebra.quadratic import least_violation
from csf_bench.method.algebra.vectors import inner, is_finite, max_norm, norm, probe_vector, row_norms
from csf_bench.method.core.curvature import ConstraintCurvature
from csf_bench.method.core.point import Point
from csf_bench.method.core.restoration import infeasible
from csf_bench.method.core.state import Run
from csf_bench.problem import Indices, Matrix, Vector

# The slope has faded if a gradient step that would once have removed p takes less than this share off it.
FADED = 0.1
# The steps go on while their model leaves this share of p, and there are so many at most.
HIGH_FLOOR, MOST_SIDE_STEPS = 0.7, 8
# They have converged once the model promises less than this share of p.
NO_PROMISE = 1e-6
# A constraint takes part in the conflict if it has this share of p.
SHARE_OF_CONFLICT = 1e-4
# Any other has to be met, to this share of its change over the size of x.
MENDED_ROW = 1e-3
# A matrix is nearly convex if its negative curvature is below this share of its positive curvature.
NEARLY_CONVEX = 0.1
# Over the size of x, a convex constraint may curve downwards by this share of its violation.
DOWNWARD_BEND = 1e-2
# A constraint is flat if its slope and its curvature change it by less than this share over that size.
FLAT_CONSTRAINT = 1e-3
# The constraints are tested for convexity in at most so many groups.
MOST_CONVEXITY_TESTS = 12
# Without Hessians, the curvature is also learnt this far aside, relative to x.
ASIDE = 0.1
# The model is minimised within this many times the size of x.
MODEL_REACH = 10.0
# It is dense, so it has at most so many variables. A larger one costs more than a whole sparse run.
MOST_MOVED = 100


class ConflictWatch:
    def __init__(self, run: Run, start: Point, curvature: ConstraintCurvature, is_exact: bool) -> None:
        self._run, self._curvature, self._is_exact = run, curvature, is_exact
        self._start, self._first_slopes = start, row_norms(start.jacobian)
        # After each look in vain, twice as many occasions pass.
        self._occasions, self._next_look = 0, 1

    def check(self, point: Point) -> None:
        """At each iterate. Raises Finished at a conflict."""
        if point is self._start or self._run.was_feasible or not (point.p > 0 and self._has_faded(point)):
            return
        self._occasions += 1
        if self._occasions >= self._next_look and (self._is_exact or self._curvature.is_complete):
            self._next_look = self._occasions + 1 + self._occasions // 2
            self._descend(point)

    def _has_faded(self, point: Point) -> bool:
        slope, c = point.c @ point.jacobian, point.c
        full = c * np.maximum(self._first_slopes, np.abs(c) / max(1.0, norm(point.x)))
        step = point.space.problem.inside(point.x - point.p / inner(full, full) * slope) - point.x
        return point.space.offset is None and -inner(slope, step) < FADED * point.p

    def _descend(self, point: Point) -> None:
        for _ in range(MOST_SIDE_STEPS):
            if (found := self._newton_step(point)) is None:
                return
            step, floor = found
            if floor > (1 - NO_PROMISE) * point.p and self._is_shown(point):
                # Convex limits that conflict here conflict everywhere, so no other attempt would help.
                raise infeasible(point, is_final=True)
            trial = point.moved(step)
            if floor < HIGH_FLOOR * point.p or np.array_equal(trial.x, point.x):
                return
            self._run.restoration_steps += 1
            if not self._is_exact and trial.p < inf and is_finite(trial.jacobian):
                self._curvature.learn(point, trial)
            is_lower = 0 < trial.p < point.p and is_finite(trial.jacobian)
            self._run.report("restoration", trial, max_norm(step), is_lower, "a look for a conflict")
            if not is_lower:
                return
            point = trial

    def _newton_step(self, point: Point, rows: Indices | None = None) -> tuple[Vector, float] | None:
        """With the p that it leaves, of these rows or of all. None unless the model is nearly convex."""
        problem, conflicting = point.space.problem, _conflicting(point)
        second = self._second_order(point, conflicting)
        if not (isinstance(second, np.ndarray) or hasattr(second, "tocsr")):
            return None
        columns = _variables_of(point.jacobian[conflicting], second)
        if not 0 < columns.size <= MOST_MOVED or not is_finite(second):
            return None
        sizes = np.maximum(1, np.abs(point.x[columns]))
        bends, axes = np.linalg.eigh(_block(second, columns, columns) * sizes * sizes[:, None])
        if bends[0] < -max(NEARLY_CONVEX * bends[-1], DOWNWARD_BEND * point.p):
            return None
        convex = (axes * np.abs(bends)) @ axes.T / sizes / sizes[:, None]
        if rows is None:
            rows = np.union1d(conflicting, np.flatnonzero(abs(point.jacobian[:, columns]).sum(axis=1)))
            # In a large problem the worst rows may be a small part of p, and no step on them lowers it.
            if inner(point.c[rows], point.c[rows]) < HIGH_FLOOR * point.p:
                return None
        if rows.size > 2 * MOST_MOVED:
            return None
        slopes, weights = (
            _block(point.jacobian, rows, columns),
            point.space.raw_multipliers(np.ones(problem.m)),
        )
        lower, upper = (
            np.append(
                np.clip((bounds - point.x)[columns], -MODEL_REACH * sizes, MODEL_REACH * sizes),
                (weights * (limits - point.raw_c))[rows],
            )
            for bounds, limits in (
                (problem.lower, problem.constraint_lower),
                (problem.upper, problem.constraint_upper),
            )
        )
        part, step = least_violation(slopes, lower, upper, convex), np.zeros(point.x.size)
        step[columns], change = part, slopes @ part
        left = change - np.clip(change, lower[columns.size :], upper[columns.size :])
        others = point.p - inner(point.c[rows], point.c[rows])
        return step, others + inner(left, left) + inner(part, convex @ part)

    def _is_shown(self, point: Point) -> bool:
        """Secant matrices know nothing of a direction that a symmetry has kept the steps from."""
        if not self._is_convex_conflict(point):
            return False
        if self._is_exact:
            return True
        aside = point.moved(ASIDE * np.maximum(1, np.abs(point.x)) * probe_vector(point.x.size))
        if not is_finite(aside.jacobian):
            return False
        self._curvature.learn(point, aside)
        return self._is_convex_conflict(point)

    def _is_convex_conflict(self, point: Point) -> bool:
        """Whether the constraints that make up p conflict by themselves, and are convex but not flat."""
        rows, problem, sizes = _conflicting(point), point.space.problem, np.maximum(1, np.abs(point.x))
        is_left = np.abs(point.c) > MENDED_ROW * (abs(point.jacobian) @ sizes)
        is_left[rows] = False
        if is_left.any():
            return False
        if (alone := self._newton_step(point, rows)) is None or alone[1] < HIGH_FLOOR * point.p:
            return False
        if max_norm(alone[0] / sizes) > MODEL_REACH / 2:
            # They may be met further off.
            return False
        is_equality = problem.constraint_lower == problem.constraint_upper
        for group in np.array_split(rows, min(rows.size, MOST_CONVEXITY_TESTS)):
            share, steepest = inner(point.c[group], point.c[group]), 0.0
            # An equality is convex only if it is linear.
            for sign in (1, -1) if is_equality[group].any() else (1,):
                second = self._second_order(point, group, np.where(is_equality[group], sign, 1))
                columns = _variables_of(point.jacobian[group], second)
                scaled = _block(second, columns, columns) * sizes[columns] * sizes[columns, None]
                bends = np.linalg.eigvalsh(scaled)
                if bends.min(initial=0) < -DOWNWARD_BEND * share:
                    return False
                steepest = max(steepest, bends.max(initial=0))
            slopes = abs(point.jacobian[group]) @ sizes
            if steepest + sqrt(share) * norm(slopes) < FLAT_CONSTRAINT * share:
                return False
        return True

    def _second_order(self, point: Point, rows: Indices, signs: Vector | float = 1.0) -> Matrix:
        """Σ cᵢ∇²cᵢ over these rows."""
        weights = np.zeros(point.c.size)
        weights[rows] = signs * point.c[rows]
        if self._is_exact:
            return point.constraint_hessian(weights)
        if self._curvature.known:
            return self._curvature.weighted_sum(weights)
        from scipy.sparse import csr_array

        return csr_array((point.x.size, point.x.size))


def _conflicting(point: Point) -> Indices:
    return np.flatnonzero(point.c**2 >= min(SHARE_OF_CONFLICT * point.p, max_norm(point.c) ** 2))


def _variables_of(slopes: Matrix, second: Matrix) -> Indices:
    """All of them in a small problem, so that the other constraints can follow."""
    if (n := slopes.shape[1]) <= MOST_MOVED:
        return np.arange(n)
    # Of f, only rounding is left in the matrix.
    bends = np.ravel(abs(second).sum(axis=0))
    return np.flatnonzero((np.ravel(abs(slopes).sum(axis=0)) > 0) | (bends > 1e-20))


def _block(matrix: Matrix, rows: Indices, columns: Indices) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(rows, columns)]
    return matrix.tocsr()[rows][:, columns].toarray()
