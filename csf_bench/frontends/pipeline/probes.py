"""Probes of whether the Lagrangian falls near a point. They compare values, so units do not matter."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal

import numpy as np

from csf_bench.frontends.pipeline.history import LEAST_SHARE_OF_FIRST_SIZE
from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm, norm
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector

# How far a probe goes, relative to the size of x. A degenerate minimum shows only at the longer ones.
DISTANCES = (1e-3, 1e-2, 1e-1)
# Where noise is the limit, the minimum has to be located to this share of the size of x.
ROUGHLY = 5e-3
# f has saturated if it changes by less than this share of its size, and of its fall.
SATURATED = 1e-6
# The shares of the way back to the start at which a plateau is probed.
PLATEAU = (0.1, 0.5, 0.9, 0.99, 1.0)


@dataclass(frozen=True)
class Finding:
    # The minimum along the line is here; or further on; or none is in sight; or noise hides it.
    kind: Literal["minimum", "further", "falling", "flat", "blurred"]
    # A clearly better point, if the gradient did not predict the fall.
    better: Vector | None = None
    # The gradient has the slope wrong.
    is_misled: bool = False
    # The minimum is no further than the shortest probe.
    is_near: bool = False


class Probes:
    def __init__(self, point: Point, scaled: ScaledProblem, size: float, is_modelled: bool) -> None:
        """With `is_modelled` the exact Hessian gives the values, and no function is evaluated."""
        self._point, self._size, self._is_differenced = point, size, bool(scaled.given.differences)
        self._hessian = point.hessian(point.y) if is_modelled else None
        self._rough = max(ROUGHLY, LEAST_SHARE_OF_FIRST_SIZE * scaled.scaling.length / size)
        self._y = point.space.raw_multipliers(point.y)
        self._slopes, self._z = point.reduced_gradient, point.known_multipliers()["bound_multipliers"]
        # A barrier leaves small multipliers on bounds that are not active, and a residual to match.
        gaps = np.minimum(point.x - scaled.problem.lower, scaled.problem.upper - point.x)
        self.errors = scaled.residual_errors(point) + max_norm(np.where(gaps > np.abs(self._z), self._z, 0.0))
        noise = scaled.noise(point.x)
        weights, x = np.abs(self._y), scaled.magnitudes(point.x)
        terms = (
            abs(point.f)
            + np.abs(point.g).dot(x)
            + weights.dot(np.abs(point.raw_c) + abs(point.raw_jacobian) @ x)
        )
        self.noise = 4 * EPSILON * terms + 2 * (noise[0] + weights.dot(noise[1:]))

    def downhill(self, direction: Vector, accuracy: float) -> Finding:
        """Whether the minimum along a direction of descent is within `accuracy` of the size of x."""
        finding = Finding("flat")
        for distance in DISTANCES:
            if (probe := self._probe(direction, distance)) is None:
                # A limit or the domain's edge is in the way.
                return Finding("minimum") if finding.kind == "flat" else finding
            step, rise = probe
            gain, doubt = -inner(self._slopes, step), inner(self.errors, np.abs(step))
            bend, share = rise + gain, max_norm(step) / self._size
            # By the parabola, the minimum is at gain / (2·bend) of the step.
            if bend > 4 * self.noise and (gain - doubt) * share <= 2 * bend * accuracy:
                if (gain + doubt / 2) * share <= 2 * bend * max(accuracy, self._rough):
                    return Finding("minimum")
                if rise > 0:
                    finding = Finding("blurred")
                    continue
            if rise < -4 * self.noise:
                if rise < -3 * (gain + doubt) - 100 * self.noise:
                    return Finding("further", self._point.x + step)
                if finding.kind == "flat" and self._is_at_a_wall(direction, distance, gain, accuracy):
                    return Finding("minimum")
                finding = Finding("falling")
            elif rise > 4 * self.noise:
                finding = Finding("further", is_near=gain * share <= 2 * bend * DISTANCES[0])
        return finding

    def sideways(self, direction: Vector, sides: tuple[int, ...], slope: float) -> Finding:
        """Whether the Lagrangian falls by more than this slope explains, as at a saddle or an inflection."""
        for distance in (*DISTANCES, 1.0):
            probes = [probe for side in sides if (probe := self._probe(side * direction, distance))]
            for step, rise in probes:
                foretold = abs(inner(self._slopes, step)) + inner(self.errors, np.abs(step))
                if rise < -3 * foretold - slope * norm(step) - 100 * self.noise:
                    return Finding(
                        "further", self._point.x + step, any(other > -rise / 2 for _, other in probes)
                    )
            if not probes or all(self._is_sharp(rise, distance) for _, rise in probes):
                return Finding("minimum")
        return Finding("flat")

    def is_degenerate(self, direction: Vector, curvature: float) -> bool:
        """Whether the Lagrangian bends far less along this direction than this curvature predicts."""
        probe = self._probe(direction, DISTANCES[1], (1.0,))
        return probe is not None and probe[1] < 1e-2 * curvature * max_norm(probe[0]) ** 2

    def is_level(self, direction: Vector) -> bool:
        """Whether errors could explain the slope along it."""
        return abs(inner(self._slopes, direction)) <= inner(self.errors, np.abs(direction))

    def is_constant(self, direction: Vector) -> bool:
        """Whether a flat stretch is truly flat, and not a slope or a bowl that rounding hides."""
        for distance in (0.1, 10.0, 1e3):
            rises = [abs(probe[1]) for side in (1, -1) if (probe := self._probe(side * direction, distance))]
            if max(rises, default=0.0) > 4 * self.noise:
                return self._is_sharp(max(rises), distance)
        return True

    def levels_out(self, travel: Vector) -> bool:
        """Whether the Lagrangian has fallen along this direction, and does not rise again further on."""
        whole = max_norm(travel) / self._size
        for share in (0.01, 0.3):
            ahead = self._probe(travel, share * whole, (1.0,))
            if ahead is None or ahead[1] > 4 * self.noise or norm(ahead[0]) < 0.9 * share * norm(travel):
                return False
            fall = -ahead[1]
        # A hinge is flat beyond its foot too, but has a wall just behind it.
        if (near := self._probe(-travel, 0.01 * whole)) and near[1] > 1e6 * max(self.noise, fall):
            return False
        return any(
            (behind := self._probe(-travel, share * whole)) and behind[1] > 4 * self.noise
            for share in (0.5, 1.0)
        )

    def saturates(self, travel: Vector) -> bool:
        """Whether the Lagrangian has fallen along this way, and is all but constant further on."""
        whole = max_norm(travel) / self._size
        ahead = self._probe(travel, 0.3 * whole, (1.0,))
        if ahead is None or norm(ahead[0]) < 0.25 * norm(travel):
            return False
        if not abs(ahead[1]) < SATURATED * abs(self._point.f):
            return False
        near, behind = (self._probe(-travel, share * whole, (1.0,)) for share in (0.01, 1.0))
        # A hinge has a wall just behind it.
        bar = max(abs(ahead[1]), self.noise) / SATURATED
        return bool(near and behind and near[1] < bar < behind[1])

    def across_a_plateau(self, way: Vector) -> Vector | None:
        """A clearly better point along the way, if the Lagrangian is level at first."""
        whole, bar = max_norm(way) / self._size, 100 * self.noise + 1e-6 * abs(self._point.f)
        first = self._probe(way, PLATEAU[0] * whole, (1.0,))
        if first is None or first[1] > bar:
            return None
        probes = [probe for share in PLATEAU[1:] if (probe := self._probe(way, share * whole, (1.0,)))]
        step, rise = min([first, *probes], key=lambda probe: probe[1])
        return self._point.x + step if rise < -bar else None

    def slope_turns(self, direction: Vector, accuracy: float) -> bool:
        """As `downhill`, by exact slopes, for where the values are too large to show anything."""
        for distance in DISTANCES:
            there = self._point.moved(distance * self._size / max_norm(direction) * direction)
            before = -inner(self._slopes, direction)
            turn = inner(there.g + self._y @ there.raw_jacobian + self._z, direction) + before
            if before * distance <= turn * accuracy:
                return True
        return False

    def _is_sharp(self, rise: float, distance: float) -> bool:
        """Noise hides a minimum within √(noise / rise) of the distance; slopes do somewhat better."""
        return rise > 4 * self.noise and rise * self._rough**2 > 0.01 * self.noise * distance**2

    def _is_at_a_wall(self, direction: Vector, distance: float, gain: float, accuracy: float) -> bool:
        """At the foot of a hinge all of the curvature lies behind."""
        behind = self._probe(-direction, distance)
        return behind is not None and gain * distance <= 2 * (behind[1] - gain) * accuracy

    def _probe(
        self, direction: Vector, distance: float, cuts: tuple[float, ...] = (1, 1e-1, 1e-2, 1e-4)
    ) -> tuple[Vector, float] | None:
        """A step, and the Lagrangian's rise. It is cut short at the domain's edge or at a free limit."""
        point, limits = self._point, self._point.space.problem
        is_free = (self._y == 0) & (limits.constraint_lower < limits.constraint_upper)

        def is_blocked(c: Vector) -> bool:
            excess = np.abs(c - np.clip(c, limits.constraint_lower, limits.constraint_upper))
            return bool((excess > np.abs(point.excess) + point.space.tol)[is_free].any())

        for cut in cuts:
            there = point.moved(cut * distance * self._size / max_norm(direction) * direction)
            if not (step := there.x - point.x).any():
                return None
            if is_blocked(point.raw_c + point.raw_jacobian @ step):
                continue
            if self._hessian is not None:
                return step, inner(self._slopes + self._hessian @ step / 2, step)
            if not is_blocked(there.raw_c) and isfinite(
                rise := there.f - point.f + inner(self._y, there.raw_c - point.raw_c) + inner(self._z, step)
            ):
                return step, rise
        return None
