"""The tangential step from factorisations of the sparse KKT matrix.

Newton's step takes one factorisation. A step on the boundary is found on a small subspace spanned by
solutions of the shifted system, with each shift taken from the subspace's own answer.
"""

from collections.abc import Callable

import numpy as np

from csf_bench.method.algebra.dense import CURVATURE_TOLERANCE, ReducedModel
from csf_bench.method.algebra.interface import TangentModel
from csf_bench.method.algebra.saddle import SaddleSystem
from csf_bench.method.algebra.subspace import Subspace
from csf_bench.method.algebra.vectors import norm, probe_vector
from csf_bench.problem import Matrix, Vector

# The factorisation does not pivot, so a zero on H's diagonal needs this much, relative to H.
LEAST_SHIFT = 1e-13
# A step that leaves the null space by more than this is projected back.
DRIFT = 1e-12
SHIFT_GROWTH = 4.0
SHIFT_ROUNDS = 4
HARD_CASE_ITERATIONS = 5


class DirectModel:
    def __init__(
        self,
        system: SaddleSystem,
        jacobian: Matrix,
        hessian: Matrix,
        project: Callable[[Vector], Vector],
        fallback: TangentModel,
    ) -> None:
        self.interior = True
        self._system, self._jacobian, self._project, self._fallback = system, jacobian, project, fallback
        self._m, self._n = jacobian.shape
        # H over a typical entry, to match the unit rows of A.
        entries = np.abs(hessian.data)
        self._scale = float(entries.sum() / max(1, np.count_nonzero(entries))) or 1.0
        self._hessian = hessian / self._scale
        self._shift = np.nan
        self.convex = self._factorize(LEAST_SHIFT)

    def step(self, gradient: Vector, radius: float) -> Vector:
        slope = gradient / self._scale
        if self.convex and self._factorize(LEAST_SHIFT):
            newton = -self._solve(slope)
            if norm(self._jacobian @ newton) > DRIFT * norm(newton):
                newton = self._project(newton)
            if norm(newton) <= radius and self._is_accurate(newton, slope):
                self.interior = True
                return newton
        step = self._boundary_step(self._project(slope), radius)
        if step is None:
            step = self._fallback.step(gradient, radius)
            self.interior = self._fallback.interior
        return step

    def negative_curvature(self) -> Vector | None:
        if self.convex or self._factorize(CURVATURE_TOLERANCE):
            return None
        space = Subspace(self._n, self._project)
        if self._convexify(CURVATURE_TOLERANCE * SHIFT_GROWTH):
            self._add_powers(space, probe_vector(self._n), 3 * HARD_CASE_ITERATIONS)
        return self._reduced(space).negative_curvature() if space.size else None

    def _is_accurate(self, step: Vector, slope: Vector) -> bool:
        """At a minimiser sᵀHs = −gᵀs. An unstable factorisation fails this."""
        descent = -slope.dot(step)
        return bool(abs(step.dot(self._hessian @ step) - descent) <= 0.1 * descent)

    def _boundary_step(self, slope: Vector, radius: float) -> Vector | None:
        space = Subspace(self._n, self._project)
        space.extend(slope)
        shift = LEAST_SHIFT if self.convex else max(0.1 * norm(slope) / radius, CURVATURE_TOLERANCE)
        for turn in range(SHIFT_ROUNDS):
            if not self._convexify(shift):
                return None
            self._add_powers(space, slope, 3)
            if turn == 0 and not self.convex:
                # The gradient may have no part along the negative curvature.
                self._add_powers(space, probe_vector(self._n), HARD_CASE_ITERATIONS)
            if not space.size:
                return np.zeros(self._n)
            model = self._reduced(space)
            step = model.step(slope, radius)
            shift = max(model.shift, LEAST_SHIFT)
            if self._shift / SHIFT_GROWTH <= shift <= self._shift * SHIFT_GROWTH:
                break
        self.interior = model.interior
        return step

    def _add_powers(self, space: Subspace, vector: Vector, count: int) -> None:
        for _ in range(count):
            if not space.extend(self._solve(vector)):
                break
            vector = space.newest

    def _reduced(self, space: Subspace) -> ReducedModel:
        basis = space.basis
        return ReducedModel(basis, basis.T @ (self._hessian @ basis))

    def _convexify(self, shift: float) -> bool:
        """Factorise at the first of λ, 4λ, 16λ, ... that makes the model convex."""
        return any(self._factorize(shift * SHIFT_GROWTH**power) for power in range(40))

    def _factorize(self, shift: float) -> bool:
        if shift != self._shift:
            self._shift = shift
            self._shifted_convex = (
                self._system.factorize(self._jacobian, self._hessian, shift) and self._system.is_convex()
            )
        return self._shifted_convex

    def _solve(self, vector: Vector) -> Vector:
        return self._system.solve(vector, np.zeros(self._m))[0]
