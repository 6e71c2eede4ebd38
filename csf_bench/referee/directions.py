"""The directions in which the referee looks for a lower point. None has to be right: the values decide."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csf_bench.problem import Matrix, Vector
from csf_bench.referee.claim import Claim
from csf_bench.referee.least_squares import LeastSquares
from csf_bench.referee.multipliers import UNDERFLOW, normals
from csf_bench.referee.newton_system import Entries, Mask, NewtonSystem

# Steepest descent keeps clear of the limits for a step of this share of the variables' sizes.
RADIUS = 0.1
# A step may cross a linearised constraint by this share of its length, which undoes a false rank.
ALLOWED_CROSSING = 1e-5
# Curvature below this share of the Hessian's largest entry counts as none.
NO_CURVATURE = 1e-10
# So many mixtures of the flat directions are offered; fewer where each step has to return to constraints.
MIXTURES, CONSTRAINED_MIXTURES = 8, 2
# Two mixtures count as one if their cosine is this close to 1.
SAME_WAY = 1e-4
# So many flat edges of a corner are offered one by one.
SINGLE_EDGES = 3
# Of a corner with more edges than this, only so many are combined.
EDGES = 100
# Without a Hessian, the least curvature is looked for with so many products.
LANCZOS_STEPS = 20


@dataclass(frozen=True)
class Direction:
    step: Vector
    # The limits that it keeps to, and multipliers for the vector (c, x).
    held: Mask
    multipliers: Vector


def steepest_descent(claim: Claim) -> Direction:
    """What the limits leave of the gradient, if a distant limit or a large multiplier is charged for."""
    limits, sizes = claim.limits, claim.sizes.own
    # A step is in units of the sizes, and each limit is divided by how much it changes over them.
    weights = np.where(claim.row_sizes > UNDERFLOW, 1 / claim.row_sizes, 0.0)
    scaled = normals(claim.jacobian, limits.suits_dense(claim.jacobian)) * weights[:, None] * sizes
    scaled = scaled if isinstance(scaled, np.ndarray) else scaled.tocsr()
    slope = claim.gradient * sizes
    size, (rows, signs, distances) = np.abs(slope).max() + UNDERFLOW, limits.sides()
    charges = np.maximum(distances * weights[rows] / RADIUS, ALLOWED_CROSSING)
    lengths, is_signed = np.hypot(1, charges), ~limits.is_equality[rows]
    columns = (scaled[rows] * (signs / lengths)[:, None]).T
    fit = LeastSquares(columns, slope / size, charges / lengths, is_signed, ALLOWED_CROSSING).solve(
        ALLOWED_CROSSING**2
    )
    pushes = np.bincount(rows, signs * fit / lengths, weights.size).astype(float)
    held = limits.is_equality | (claim.is_active & (np.abs(pushes) > ALLOWED_CROSSING))
    return Direction(sizes * (-slope / size - pushes @ scaled), held, size * pushes * weights)


class Face:
    """The Lagrangian along some held limits, with just enough added to its Hessian to make that convex."""

    def __init__(self, claim: Claim, held: Mask, multipliers: Vector, damping: float = 0.0) -> None:
        """`damping` is more curvature in every direction, in units of the variables' sizes."""
        self._claim, self._multipliers, self._damping = claim, multipliers, damping
        self._held = held = held & (claim.row_sizes > 0)
        sizes, hessian = claim.sizes.own, claim.hessian(claim.x, multipliers, held)
        self.has_hessian = hessian is not None
        self.hessian = Entries.diagonal(np.zeros(0)) if hessian is None else hessian
        # A huge variable on its bound must not drown the curvature in the others.
        is_free = ~held[claim.problem.m :]
        self.scale = self.hessian.largest(sizes * is_free) or self.hessian.largest(sizes) or 1.0
        self.is_indefinite = False
        self._system = self._least_convex()

    def _least_convex(self) -> NewtonSystem:
        def shifted(share: float) -> NewtonSystem:
            shift = Entries.diagonal((share * self.scale + self._damping) / self._claim.sizes.own**2)
            return self._claim.newton_system(self.hessian.plus(shift), self._held)

        for share in (0.0, NO_CURVATURE):
            if (system := shifted(share)).is_convex:
                return system
        self.is_indefinite = True
        low, high = NO_CURVATURE, 2.0 * self._claim.x.size
        system = shifted(high)
        while high > 2 * low:
            if (trial := shifted(middle := np.sqrt(low * high))).is_convex:
                system, high = trial, middle
            else:
                low = middle
        return system

    def newton(self) -> Direction:
        """It follows a narrow valley, which steepest descent does not."""
        return Direction(self.response(-self._claim.gradient)[0], self._held, self._multipliers)

    def response(self, force: Vector, changes: Vector | None = None) -> tuple[Vector, Vector]:
        """The step and the multipliers, as in `NewtonSystem.solve`."""
        return self._system.solve(force, changes)

    def flattest(self, is_thorough: bool = False) -> Iterator[Direction]:
        """By inverse iteration. Where several directions are as flat, each start gives another mixture."""
        sizes, random, problem = self._claim.sizes.own, np.random.default_rng(0), self._claim.problem
        found: list[Vector] = []
        # A variable at zero may have no scale but its bounds, so every second mixture follows those.
        widths = np.where(
            np.isfinite(problem.upper - problem.lower), (problem.upper - problem.lower) / sizes, 1
        )
        if self._held[self._claim.problem.m :].all():
            return
        if not self.has_hessian and (least := self._least_by_lanczos(random)) is not None:
            yield Direction(least * sizes, self._held, self._multipliers)
        if (downhill := self._concave_descent()) is not None:
            yield Direction(downhill, self._held, self._multipliers)
        is_dear = self._held[: problem.m].any() and not is_thorough
        for number in range(CONSTRAINED_MIXTURES if is_dear else MIXTURES):
            way = random.standard_normal(sizes.size) * (widths if number % 2 else 1)
            for _ in range(20 if self.is_indefinite else 2):
                way = self._system.solve(way / sizes, refinements=0)[0] / sizes
                way /= np.linalg.norm(way)
            is_known = any(abs(way @ other) > 1 - SAME_WAY for other in found)
            if not np.isfinite(way).all() or (is_known and number > 1):
                return
            if not is_known:
                found.append(way)
                yield Direction(way * sizes, self._held, self._multipliers)

    def _concave_descent(self) -> Vector | None:
        """On a plateau many directions are flat, and only the faint slope tells which leads off it."""
        way = self.response(-self._claim.gradient)[0]
        way = way / (np.linalg.norm(way / self._claim.sizes.own) or np.inf)
        return way if way @ self.hessian.times(way, way.size) < 0 else None

    def _least_by_lanczos(self, random: np.random.Generator) -> Vector | None:
        """In units of the sizes. Without a Hessian, the system only projects a vector onto the face."""
        claim, sizes = self._claim, self._claim.sizes.own
        times = claim.hessian_products(claim.x, self._multipliers)
        basis: list[Vector] = []
        columns, image = [], random.standard_normal(sizes.size)
        for _ in range(LANCZOS_STEPS):
            way = self._system.solve(image / sizes)[0] / sizes
            length = np.linalg.norm(way)
            for other in basis * 2:
                way -= (way @ other) * other
            if not np.linalg.norm(way) > SAME_WAY * length:
                break
            basis.append(way / np.linalg.norm(way))
            image = sizes * times(sizes * basis[-1])
            columns.append([other @ image for other in basis])
        curvatures = np.zeros((len(basis), len(basis)))
        for row, column in enumerate(columns):
            curvatures[row, : row + 1] = column
        if not (basis and np.isfinite(curvatures).all()):
            return None
        return sum(map(np.multiply, np.linalg.eigh(curvatures)[1][:, 0], basis), np.zeros(sizes.size))

    def off_the_corner(self, weak: Mask) -> Iterator[Direction]:
        """Away from some of the held limits that have no multiplier, where f does not curve upwards.

        f may fall if several are left together, though it does not for any one alone.
        """
        claim, limits = self._claim, np.flatnonzero(weak & self._held)
        if not limits.size:
            return
        outward = claim.limits.inward * claim.row_sizes

        def leaving(amounts: Vector) -> Direction:
            changes = np.zeros(outward.size)
            changes[limits] = amounts
            step = self._system.solve(np.zeros(claim.x.size), changes * outward, refinements=0)[0]
            return Direction(step, self._held & ~(changes > 0), self._multipliers)

        yield leaving(np.ones(limits.size))
        if limits.size == 1:
            return
        limits = limits[np.linspace(0, limits.size - 1, min(limits.size, EDGES)).astype(int)]
        edges = np.array([leaving(one).step for one in np.eye(limits.size)])
        curvatures = edges @ np.transpose([self.hessian.times(edge, edge.size) for edge in edges])
        if np.isfinite(curvatures).all():
            yield from map(leaving, _least_mixtures(curvatures, NO_CURVATURE * self.scale))


def _least_mixtures(curvatures: Matrix, flat: float) -> Iterator[Vector]:
    """Vectors u ≥ 0 along which this matrix has no positive curvature. To find them all is NP-hard."""
    diagonal, units = curvatures.diagonal(), np.eye(len(curvatures))
    scales = 1 / np.sqrt(np.maximum(np.abs(diagonal), flat))
    scaled = curvatures * scales * scales[:, None]
    # The best edge or pair of edges, and then projected gradient steps.
    first, second = np.unravel_index(scaled.argmin(), scaled.shape)
    for mixture in (units[first] + units[second], np.ones(diagonal.size)):
        length = 1 / (np.abs(scaled).sum(axis=1).max() or 1.0)
        for _ in range(50):
            if (curvature := mixture @ scaled @ mixture) < 0 or not mixture.any():
                break
            mixture = np.maximum(mixture - length * scaled @ mixture, 0)
        if curvature < 0:
            yield mixture * scales
    is_flat = diagonal <= flat
    if 1 < is_flat.sum() < is_flat.size:
        yield 1.0 * is_flat
    yield from units[is_flat][:SINGLE_EDGES]


def off_the_bounds(claim: Claim, multipliers: Vector) -> Direction:
    """Away from all the active bounds, whatever their slopes say."""
    limits, sizes, is_active = claim.limits, claim.sizes.own, claim.is_active
    left = is_active & ~limits.is_equality & (np.arange(is_active.size) >= claim.problem.m)
    system = claim.newton_system(Entries.diagonal(1 / sizes**2), is_active & (claim.row_sizes > 0))
    step = system.solve(np.zeros(sizes.size), left * limits.inward * claim.row_sizes)[0]
    return Direction(step, is_active & ~left, multipliers)
