"""Interior steps on the quadratic model at one iterate. They cost no evaluation."""

from dataclasses import dataclass, replace

import numpy as np

from csf_bench.method.algebra.newton_system import NewtonSystem
from csf_bench.method.algebra.vectors import max_norm
from csf_bench.method.barrier.form import BarrierForm, Iterate
from csf_bench.problem import Vector

# A diagonal entry of this size fixes its variable.
HUGE = 1e40
# A step may cover at least this share of the way to a limit in its path.
TO_BOUNDARY = 0.99
# A multiplier stays within this factor of μ over its gap.
MULTIPLIER_SPREAD = 1e10


@dataclass(slots=True)
class Move:
    """A step in w from the iterate, and the model's values at its end."""

    step: Vector
    gaps: Vector
    y: Vector
    z: Vector
    gradient: Vector
    residual: Vector
    mu: float
    # The share of the last Newton step that the limits allowed, and the number of steps so far.
    length: float = 0.0
    steps: int = 0

    @classmethod
    def none(cls, at: Iterate, mu: float) -> "Move":
        return cls(np.zeros(at.gradient.size), at.gaps, at.y, at.z, at.gradient, at.residual, mu)

    def taken(self, start: Iterate, form: BarrierForm, share: float = 1.0) -> Iterate:
        """The iterate after this share of the move. z always takes its whole step."""
        point, slacks = (
            start.point.moved(share * self.step[: form.n]),
            start.slacks + share * self.step[form.n :],
        )
        gaps = form.gaps(point.x, slacks, (1 - share) * start.gaps + share * self.gaps)
        z = np.minimum(
            np.maximum(self.z, self.mu / MULTIPLIER_SPREAD / gaps), MULTIPLIER_SPREAD * self.mu / gaps
        )
        return Iterate(point, slacks, gaps, start.y + share * (self.y - start.y), z)


class OptimalityError:
    """Wächter and Biegler's E_μ at the end of a move, for any μ."""

    def __init__(self, at: Move, form: BarrierForm) -> None:
        self._size, products = form.dual_unit(at.y, at.z), at.z * at.gaps
        stationarity = max_norm(form.is_free * (at.gradient - form.pull(at.z))) / self._size
        self._rest = max(stationarity, max_norm(at.residual))
        self._products = (products.min(), products.max()) if products.size else ()

    @property
    def least_product(self) -> float:
        return min(self._products, default=np.inf)

    def __call__(self, mu: float) -> float:
        return max([self._rest, *(abs(product - mu) / self._size for product in self._products)])


class BarrierModel:
    def __init__(
        self,
        system: NewtonSystem,
        form: BarrierForm,
        dual_regularization: float = 0.0,
        primal_regularization: float = 0.0,
        metric: Vector | float = 1.0,
    ) -> None:
        """A step may miss the linearised constraints by `dual_regularization` times the change in y."""
        self.system, self._form = system, form
        self._dual, self._primal = dual_regularization, primal_regularization
        # The multiple of this diagonal that makes the model convex.
        self.shift, self.metric = 0.0, metric

    def factorize(self, at: Move, shift: float) -> bool:
        """False unless the model is convex there. The slacks are eliminated."""
        form, self.shift, self._ratios = self._form, shift, at.z / at.gaps
        self.barrier_curvature = form.total(self._ratios)
        self._diagonal = self.barrier_curvature + (shift + self._primal) * self.metric
        diagonal = np.where(form.is_free, self._diagonal, HUGE)
        self._give = 1 / np.maximum(diagonal[form.n :], 1 / HUGE)
        return self.system.factorize(diagonal[: form.n], self._give + self._dual)

    def solve(self, slope: Vector, residual: Vector, refines: bool = True) -> tuple[Vector, Vector]:
        """The changes in w and y that remove this gradient and this residual."""
        n, is_free = self._form.n, self._form.is_free
        slope = is_free * slope
        dx, dy = self.system.solve(-slope[:n], -residual - self._give * slope[n:], refines)
        return is_free * np.concatenate((dx, self._give * (dy - slope[n:]))), dy

    def advance(self, at: Move, mu: float, predicts: bool) -> Move:
        """One Newton step towards z·gaps = μ, with the factors at `at`.

        `predicts` adds Mehrotra's corrector for the product of the changes in z and in the gaps.
        """
        move = self._newton(at, mu, mu, refines=not (predicts and at.z.size))
        if not (predicts and at.z.size):
            return move
        corrected = self._newton(at, mu, mu - (move.gaps - at.gaps) * (move.z - at.z), refines=True)
        return corrected if corrected.length >= 0.9 * move.length else self._newton(at, mu, mu, refines=True)

    def towards_feasibility(self, at: Move, mu: float) -> Move:
        """A Newton step that removes the constraints' residual, and leaves the other errors as they are."""
        stationary = replace(at, gradient=self._form.pull(at.z - mu * self._form.damping))
        return self._newton(stationary, mu, at.z * at.gaps, refines=True)

    def corrected(self, move: Move, miss: Vector) -> Move:
        """With a second-order correction for this error in the model of c, as far as the limits allow."""
        step, dy = self.solve(np.zeros(move.step.size), miss)
        change = self._form.along(step)
        share = longest(move.gaps, change, TO_BOUNDARY)
        parts = (move.step + share * step, move.gaps + share * change, move.y + share * dy)
        return Move(*parts, move.z, move.gradient, move.residual, move.mu, move.length, move.steps)

    def _newton(self, at: Move, mu: float, target: Vector | float, refines: bool) -> Move:
        form, wanted = self._form, target / at.gaps
        slope = at.gradient - form.pull(wanted - mu * form.damping)
        step, dy = self.solve(slope, at.residual, refines)
        change = form.along(step)
        dz = wanted - at.z - self._ratios * change
        keep = min(max(TO_BOUNDARY, 1 - mu / form.unit), 1 - 1e-12)
        primal, dual = longest(at.gaps, change, keep), longest(at.z, dz, keep)
        return Move(
            at.step + primal * step,
            at.gaps + primal * change,
            at.y + primal * dy,
            at.z + dual * dz,
            # Newton's equations give the change in the model without a product. The shift is no part of it.
            at.gradient - primal * (slope + self._diagonal * step),
            at.residual - primal * (at.residual - self._dual * dy),
            mu,
            primal,
            at.steps + 1,
        )


def longest(values: Vector, changes: Vector, keep: float) -> float:
    """The fraction-to-the-boundary rule."""
    return keep / max(keep, -float((changes / values).min())) if values.size else 1.0
