"""Whether the Lagrangian falls on leaving a point. Values decide, so no units and no model come into it."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal

import numpy as np

from csf_bench.method.algebra.vectors import EPSILON, inner, max_norm, norm
from csf_bench.method.point import Point
from csf_bench.problem import Vector

# How far a probe goes, relative to the size of x. A degenerate minimum shows only at the longer ones.
DISTANCES = (1e-3, 1e-2, 1e-1)
# Where noise is the limit, the minimum has to be located to this share of the size of x.
ROUGHLY = 5e-3


@dataclass(frozen=True)
class Finding:
    # The minimum along the line is here; or further on; or none is in sight; or noise hides it.
    kind: Literal["minimum", "further", "falling", "flat", "blurred", "undefined"]
    # A clearly better point, where the fall is not one that the gradient foretold.
    better: Vector | None = None
    # The gradient has the slope wrong.
    is_misled: bool = False


class Probes:
    def __init__(self, point: Point, size: float, rough: float, noise: Vector, errors: Vector) -> None:
        """`noise` is that of f and c, and `errors` that of the Lagrangian's gradient.

        They may blur the minimum by `ROUGHLY`, or by the distance `rough`.
        """
        self._rough = max(ROUGHLY, rough / size)
        self._point, self._size, self.errors = point, size, errors
        self._y = point.space.raw_multipliers(point.y)
        self._slopes = point.g + self._y @ point.raw_jacobian
        weights, x = np.abs(self._y), np.abs(point.x)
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
                return Finding("undefined") if finding.kind == "flat" else finding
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
                finding = Finding("further")
        return finding

    def sideways(self, direction: Vector, slope: float) -> Finding:
        """Whether it falls either way by more than this slope explains, as at a saddle or an inflection."""
        for distance in (*DISTANCES, 1.0):
            probes = [probe for side in (1, -1) if (probe := self._probe(side * direction, distance))]
            for step, rise in probes:
                foretold = abs(inner(self._slopes, step)) + inner(self.errors, np.abs(step))
                if rise < -3 * foretold - slope * norm(step) - 100 * self.noise:
                    return Finding(
                        "further", self._point.x + step, any(other > -rise / 2 for _, other in probes)
                    )
            if not probes or all(self._is_sharp(rise, distance) for _, rise in probes):
                return Finding("minimum")
        return Finding("flat")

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
        """Whether it has fallen along this way, and does not rise again further on."""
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

    def slope_turns(self, direction: Vector, accuracy: float) -> bool:
        """As `downhill`, by exact slopes, for where the values are too large to show anything."""
        for distance in DISTANCES:
            there = self._point.moved(distance * self._size / max_norm(direction) * direction)
            before = -inner(self._slopes, direction)
            turn = inner(there.g + self._y @ there.raw_jacobian, direction) + before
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
        point = self._point
        for cut in cuts:
            there = point.moved(cut * distance * self._size / max_norm(direction) * direction)
            step, limits = there.x - point.x, point.space.problem
            if not step.any():
                return None
            is_free = (self._y == 0) & (limits.constraint_lower < limits.constraint_upper)
            if (np.abs(there.excess[is_free]) > np.abs(point.excess[is_free]) + point.space.tol).any():
                continue
            if isfinite(rise := there.f - point.f + inner(self._y, there.raw_c - point.raw_c)):
                return step, rise
        return None
