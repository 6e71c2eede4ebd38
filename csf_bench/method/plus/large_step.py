"""The composite step in a box for a large problem: the same step, from sparse subproblems."""

import numpy as np
from scipy.sparse import csr_array

from csf_bench.method.algebra.face import Sides
from csf_bench.method.algebra.face_descent import Solution
from csf_bench.method.algebra.factors import Factors
from csf_bench.method.algebra.polyhedra import AnyProgram
from csf_bench.method.algebra.sparse_face import SparseFace
from csf_bench.method.algebra.sparse_quadratic import Memory, Scales, SparseProgram
from csf_bench.method.algebra.sparse_violation import least_violation
from csf_bench.method.algebra.vectors import max_norm, norm
from csf_bench.method.limited_memory import CompactMatrix
from csf_bench.method.plus.limited_step import FARTHEST_BEND, NEGLIGIBLE_BEND, WEAK, LimitedModel
from csf_bench.method.plus.points import LimitedPoint
from csf_bench.method.point import lazy
from csf_bench.problem import Matrix, Vector

# A first Newton step is looked for within this many times the size of x.
FAR = 1e8


class LargePoint(LimitedPoint):
    @lazy
    def raw_jacobian(self) -> Matrix:
        return csr_array(self.space.problem.jacobian(self.x))

    def face_of(self, sides: Sides) -> SparseFace:
        return SparseFace(self.factors("face"), self.jacobian, sides)

    def least_violation(self, lower: Vector, upper: Vector, curvature: Matrix = None) -> Vector:
        factors = self.factors("face" if curvature is None else "curved")
        return least_violation(factors, self.jacobian, lower, upper, curvature)

    def guess_limits(self, radius: float) -> None:
        """The constraints that are at a limit or beyond it."""
        lower, upper = self.room
        self.sides = ((upper <= 0) * 1 - ((lower >= 0) & (upper > 0))).astype(np.int8)

    def factors(self, use: str) -> Factors:
        """Each use has its own pattern, whose analysis the whole run shares."""
        return self.space.shared.setdefault(use, Factors())


class LargeModel(LimitedModel):
    _point: LargePoint
    _inside = 0.9
    _newton: Solution | None = None

    def newton_reach(self) -> float:
        point = self._point
        far = FAR * self._length
        program = self._program(far)
        program.must_be_newton = True
        self._newton = program.solve(point.g, *point.boxed(far), self._guess)
        return 0.0 if self._newton is None else max_norm(self._newton.step)

    def _reaching(self, program: AnyProgram, lower: Vector, upper: Vector) -> Solution | None:
        newton, self._newton = self._newton, None
        solution = newton or super()._reaching(program, lower, upper)
        if solution is not None:
            # An interior point leaves a trace of a multiplier on every side of the box.
            room, multipliers = self._point.room, solution.multipliers
            is_box = np.where(multipliers > 0, upper < room[1], lower > room[0])
            multipliers[is_box & (solution.sides == 0)] = 0
        return solution

    def has_negative_curvature(self, radius: float) -> bool:
        point = self._point
        held = (np.abs(point.multipliers) > WEAK * max_norm(point.g)) | (point.room[0] == point.room[1])
        return not self._program(radius).is_convex_on(
            held.astype(np.int8)
        ) and super().has_negative_curvature(radius)

    def _in_form(self, hessian: Matrix) -> tuple[Matrix, float]:
        if isinstance(hessian, CompactMatrix):
            hessian = hessian.plus(None)
        if hasattr(hessian, "middle"):
            return hessian, hessian.scale
        if hasattr(hessian, "matvec"):
            raise ValueError("with bounds or inequalities a large Hessian must be a matrix; use lbfgs")
        hessian = csr_array(hessian)
        return hessian, max_norm(hessian.data)

    @property
    def _length(self) -> float:
        return max(1.0, norm(self._point.x) / self._point.x.size**0.5, max_norm(self._point.c))

    def _program(self, width: float) -> SparseProgram:
        point, n, tol = self._point, self._point.x.size, self._point.space.tol
        slips = np.concatenate((np.full(n, tol), point.weighted(np.full(point.c.size, tol))))
        scales = Scales(self._slope, self._length, width, point.space.stationarity_tol, slips)
        memory = point.space.shared.setdefault("memory", Memory())
        return SparseProgram(memory, self._hessian, point.jacobian, scales, point.multipliers)

    def _bent(
        self, program: AnyProgram, straight: Solution, lower: Vector, upper: Vector, width: float
    ) -> Solution:
        """With the limits moved by the bend, so that the same factors serve."""
        assert isinstance(program, SparseProgram)
        d = straight.step
        bend = self._correction.bend(d)
        if norm(bend) < NEGLIGIBLE_BEND * norm(d):
            return straight
        shift = np.concatenate((np.zeros(d.size), bend))
        bent = program.solve_near(self._point.g, lower - shift, upper - shift, straight.sides)
        return bent if bent is not None and norm(bent.step - d) <= FARTHEST_BEND / 4 * norm(d) else straight
