"""The search for a witness: a point near x that is as feasible, and has a materially lower f.

Multipliers depend on units, on the Jacobian's rank and on the slopes at x. A witness is made of function
values alone, so it is a proof however roughly it was found. See docs/methods/referee.md.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import nan

import numpy as np

from csf_bench.common.defaults import DEFAULT_REFEREE_TOL
from csf_bench.problem import Matrix, Problem, Vector, with_differences
from csf_bench.referee import directions
from csf_bench.referee.directions import Direction
from csf_bench.referee.multipliers import ROUNDING, Limits, Proof
from csf_bench.referee.neighbourhood import Mask, Neighbourhood, value_or_nan
from csf_bench.referee.sizes import ALIKE, distinct, sizes_at

# A limit is not met if it is violated by this share of its own size.
FAR = 1e-3
# The steps that are tried in turn, relative to the variables' sizes; and those along negative curvature.
LENGTHS = (0.1, 0.03, 0.01, 0.3, 1.0)
CURVED_LENGTHS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
# A fall is material above this share of the range of f over the sizes.
MATERIAL = 1e-5
# The bar is at least this share of min(1, |f|), and at most this share of max(1, |f|).
DIGITS = 1e-4
# A fall below this share of |f| may be noise.
NOISE = 1e-10
# A tiny start may be a solver's error and no unit, so sizes that rest on one need a fall of this much too.
LEAST_FALL = 1e-13
# Along negative curvature, this share of the fall that the Hessian predicts is material.
OF_PREDICTION = 0.1
# f has to be lower at these shares of the step too, and after this short step, or a ridge lies between.
ON_THE_WAY, SHORT_STEP = (0.3, 0.03), 3e-3
# A fall is of first order if the last of those shares brings this much of it. A parabola gives 0.0009.
FIRST_ORDER = 0.01


@dataclass(frozen=True)
class Witness:
    x: Vector
    # Relative to the variables' sizes.
    distance: float
    fall: float
    # f falls in proportion to the step, so the point that it refutes is not even stationary.
    is_first_order: bool


class Search:
    """Around a point that has passed the test of its multipliers."""

    def __init__(
        self,
        problem: Problem,
        f: float,
        gradient: Vector,
        jacobian: Matrix,
        limits: Limits,
        proof: Proof,
        tolerance: float,
    ) -> None:
        # A user who lowers the bar of the first test lowers these too.
        self._lenience = max(1.0, tolerance / DEFAULT_REFEREE_TOL)
        self._problem, self._f, self._gradient = with_differences(problem, set()), f, gradient
        self._limits, self._proof, self._x = limits, proof, limits.x
        self._jacobian, self._sizes = jacobian, sizes_at(problem, self._x, f, gradient, jacobian)

    @cached_property
    def hessian(self) -> Matrix:
        """Of the Lagrangian, or None if there is none to look at."""
        return self._hessian_at(self._proof.multipliers)

    def unmet_limit(self) -> tuple[int, float] | None:
        """A limit whose violation is small only because of its units, with the violation over its size."""
        return (
            self._neighbourhood(self._sizes.generous).unmet_limit(self._lenience * FAR)
            if self._limits.violations.any()
            else None
        )

    def witness(self) -> Witness | None:
        """One of first order, if there is any."""
        found = None
        for near in map(self._neighbourhood, self._sizes.local):
            material = self._material_fall(near)
            for direction in self._ways_down(near, material):
                witness = self._along(near, direction, material)
                if witness and witness.is_first_order:
                    return witness
                found = found or witness
        return found or self.saddle_witness(*self._sizes.local)

    def saddle_witness(self, *other_sizes: Vector) -> Witness | None:
        """At the common size any fall that the Hessian predicts counts; at others it must be material too."""
        if self.hessian is None:
            return None
        for near in map(self._neighbourhood, distinct(self._sizes.common, *other_sizes)):
            material, multipliers = self._material_fall(near), self._proof.multipliers
            is_binding = self._binding(near, min(material, MATERIAL))
            for direction in directions.negative_curvature(near, self.hessian, multipliers, is_binding):
                if witness := self._along_curvature(
                    near, direction, material * (near.sizes is not self._sizes.common)
                ):
                    return witness
        return None

    def _neighbourhood(self, sizes: Vector) -> Neighbourhood:
        return Neighbourhood(self._problem, self._limits, self._jacobian, sizes)

    def _ways_down(self, near: Neighbourhood, material: float) -> Iterator[Direction]:
        # By duality, f can fall no further than this at first order. Mostly that spares the search.
        if np.abs(self._proof.residual) @ near.sizes + self._duality_gap(near) > material:
            yield (descent := directions.steepest_descent(near, self._gradient))
            if (hessian := self._hessian_at(descent.multipliers)) is not None:
                yield directions.newton(near, self._gradient, hessian, descent)
        yield from directions.off_the_corner(near, self._proof.multipliers, self._binding(near, material))

    def _along(self, near: Neighbourhood, direction: Direction, material: float) -> Witness | None:
        longest = np.abs(direction.step).max()
        for length in LENGTHS if 0 < longest < np.inf else ():
            step = length / longest * direction.step
            point, fall = self._reached(near, direction, step)
            if fall > material and near.distance(point) > length / 2:
                falls = [
                    self._reached(near, direction, share * step)[1]
                    for share in (SHORT_STEP / length, *ON_THE_WAY)
                ]
                if all(shorter > 0 for shorter in falls):
                    return Witness(point, near.distance(point), fall, falls[-1] > FIRST_ORDER * fall)
        return None

    def _along_curvature(
        self, near: Neighbourhood, direction: Direction, least_fall: float
    ) -> Witness | None:
        slack = 1000 * ROUNDING * abs(self._f) + self._duality_gap(near)
        for length in CURVED_LENGTHS:
            point, fall = self._reached(near, direction, length * direction.step)
            predicted = -direction.curvature / 2 * length**2
            # The slope that the first test tolerates must not pass for curvature.
            tolerated = np.abs(self._proof.residual) @ np.abs(point - self._x)
            if fall > max(OF_PREDICTION * predicted, 10 * tolerated + slack, least_fall):
                return Witness(point, near.distance(point), fall, is_first_order=False)
        return None

    def _reached(self, near: Neighbourhood, direction: Direction, step: Vector) -> tuple[Vector, float]:
        """The feasible point that a step leads to, and the fall in f; NaN if there is none."""
        problem, point, y = self._problem, near.moved(step), direction.multipliers[: self._problem.m]
        change = value_or_nan(problem.constraints, point, problem.m) - self._limits.values[: problem.m]
        # The Lagrangian foretells f on the constraints, and spares most of the returns to them.
        if not self._objective(point) + y @ change < self._f:
            return point, nan
        if (restored := near.restored(point, direction.held)) is None:
            return point, nan
        return restored, min(self._f, self._objective(near.anchor.x)) - self._objective(restored)

    def _material_fall(self, near: Neighbourhood) -> float:
        changes = [abs(self._objective(point) - self._f) for point in near.samples()]
        size, extent = abs(self._f), np.fmax.reduce([*changes, float(np.abs(self._gradient) @ near.sizes)])
        bar = np.clip(max(MATERIAL * extent, NOISE * size), DIGITS * min(1, size), DIGITS * max(1, size))
        return self._lenience * max(float(bar), LEAST_FALL * (ALIKE * near.sizes < self._sizes.plain).any())

    def _duality_gap(self, near: Neighbourhood) -> float:
        """Each multiplier times the distance from its limit, on either side.

        It is large for the huge multipliers of redundant rows, which are independent only by their violation.
        """
        multipliers = self._proof.multipliers
        return float(np.abs(multipliers) @ (self._limits.gaps(multipliers) + near.rounding(self._x)))

    def _binding(self, near: Neighbourhood, material: float) -> Mask:
        """The limits that cost a material rise in f to leave."""
        pushes = np.abs(self._proof.multipliers) * near.row_sizes > material
        return self._limits.is_equality | (near.is_active & pushes)

    def _objective(self, point: Vector) -> float:
        value = value_or_nan(self._problem.objective, point).item()
        return value if np.isfinite(value) else nan

    def _hessian_at(self, multipliers: Vector) -> Matrix:
        problem = self._problem
        if directions.can_afford_hessian(problem):
            with suppress(Exception):  # A problem need not have one.
                hessian = problem.hessian(self._x.copy(), multipliers[: problem.m].copy()) @ np.eye(problem.n)
                return (hessian + hessian.T) / 2 if np.isfinite(hessian).all() else None
        return None
