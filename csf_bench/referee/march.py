"""The way from x in one direction, for as long as f does not rise. So it crosses no ridge that it can see."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csf_bench.problem import EPSILON, Vector, probe_vector
from csf_bench.referee.claim import Claim
from csf_bench.referee.directions import Direction
from csf_bench.referee.newton_system import Entries, Mask, NewtonSystem
from csf_bench.referee.projection import Restoration, anchor

# Lengths are relative to the variables' least sizes. Each step is three times the last, or ten times while
# it is short.
FIRST_STRIDE, SHORT_WAY = 1e-6, 1e-3
# A step is flat if it adds less than this share to the fall.
FLAT_SHARE_OF_FALL = 0.05
# A flat step ends the march this far away, relative to the variables' own sizes.
FARTHEST_FLAT, FARTHEST_THOROUGH_FLAT = 2.0, 1e9
# The search is cut short once the marches have factorised matrices whose orders add up to this.
MOST_WORK, MOST_THOROUGH_WORK = 2000, 200_000
MOST_STRIDES = 60
# A step that is at least this long may have passed over the fall. It is halved, so many times in all.
LONG, HALVINGS = 1e-2, 6
# Newton's steps back to the floor of a valley. Above this many variables, f has to have fallen first.
MOST_STEPS_TO_THE_FLOOR, ALWAYS_TO_THE_FLOOR = 4, 10


@dataclass(frozen=True)
class Stop:
    x: Vector
    # The length of the way to it, and how much lower f is than at its beginning.
    length: float
    fall: float


class March:
    def __init__(self, claim: Claim, is_thorough: bool = False) -> None:
        self._farthest_flat = FARTHEST_THOROUGH_FLAT if is_thorough else FARTHEST_FLAT
        self._most_work = MOST_THOROUGH_WORK if is_thorough else MOST_WORK
        self._claim, self.start = claim, anchor(claim)
        self._start_f = claim.objective(self.start)
        self._start_values = np.concatenate([claim.constraints(self.start), self.start])
        self._noise = self._noise_in_f()
        self._restorations: list[Restoration] = []

    def along(self, direction: Direction) -> Iterator[Stop]:
        """Feasible points, none of which is higher than the one before."""
        claim, sizes = self._claim, self._claim.sizes
        if not 0 < (longest := np.abs(direction.step / sizes.least).max()) < np.inf:
            return
        restoration = self._new_restoration(direction.held)
        way, here, lowest = direction.step / longest, self.start, self._start_f
        length, walked, halvings = FIRST_STRIDE, 0.0, 0
        for _ in range(MOST_STRIDES):
            noise = self._noise + float(np.abs(direction.multipliers) @ claim.rounding(here))
            has_fallen = lowest < self._start_f - noise
            point = restoration.restored(here + length * way)
            is_blocked = not walked and (point is None or self._is_undone(length * way, point - here))
            if is_blocked and not self.is_spent:
                # The held inequalities may be in the way: at the corner of a·b ≤ 0, a must close its gap.
                restoration = self._new_restoration(claim.limits.is_equality)
                point = restoration.restored(here + length * way)
            f = np.nan if point is None else claim.objective(point)
            if point is not None and f > lowest + noise and (has_fallen or way.size <= ALWAYS_TO_THE_FLOOR):
                point, f = self._on_the_floor(point, f, direction, restoration, length * way, lowest + noise)
            if point is None or not f <= lowest + noise:
                is_long = walked >= (SHORT_WAY if has_fallen else LONG)
                if not is_long or halvings >= HALVINGS or (point is None and not has_fallen):
                    return
                length, halvings = length / 2, halvings + 1
                continue
            if self._is_undone(length * way, point - here):
                return
            moved = np.abs((point - here) / sizes.least).max()
            if walked >= SHORT_WAY:
                way = (point - here) / moved
            is_flat = lowest - f <= max(noise, FLAT_SHARE_OF_FALL * (self._start_f - lowest))
            here, lowest, walked = point, min(f, lowest), walked + moved
            yield Stop(point, walked, min(claim.f, self._start_f) - f - noise)
            is_far = np.abs((here - self.start) / sizes.own).max() > self._farthest_flat
            is_costly = walked >= SHORT_WAY and self.is_spent
            if is_flat and (is_far or is_costly or halvings >= HALVINGS):
                return
            if not halvings:
                length *= 10 if length < SHORT_WAY or (is_flat and length < LONG) else 3
            elif is_flat:
                length, halvings = length / 2, halvings + 1

    @property
    def is_spent(self) -> bool:
        return sum(one.work for one in self._restorations) > self._most_work

    def _new_restoration(self, held: Mask) -> Restoration:
        self._restorations.append(Restoration(self._claim, held, self._start_values))
        return self._restorations[-1]

    def _is_undone(self, step: Vector, taken: Vector) -> bool:
        """Whether the way back to the limits has left next to nothing of the step."""
        weighted = step / self._claim.sizes.least**2
        return bool(weighted @ taken < 1e-3 * (weighted @ step))

    def _noise_in_f(self) -> float:
        """It shows in the second differences over a tiny step."""
        claim, centre, noise = self._claim, self.start, 0.0
        room = np.minimum(centre - claim.problem.lower, claim.problem.upper - centre)
        for length in (1e-11, 1e-10):
            step = np.clip(length * claim.sizes.least * probe_vector(centre.size), -room, room)
            bend = claim.objective(centre + step) - 2 * self._start_f + claim.objective(centre - step)
            noise = np.fmax(noise, abs(bend))
        return float(4 * noise + 8 * EPSILON * abs(claim.f))

    def _on_the_floor(
        self,
        point: Vector,
        f: float,
        direction: Direction,
        restoration: Restoration,
        step: Vector,
        target: float,
    ) -> tuple[Vector, float]:
        """Newton's method across the step, for a valley that bends away from it."""
        claim, sizes, m = self._claim, self._claim.sizes.own, self._claim.problem.m
        across = Entries(np.full(step.size, m), np.arange(step.size), step / sizes**2)
        for _ in range(MOST_STEPS_TO_THE_FLOOR):
            gradient, slopes = claim.gradient_at(point), claim.slopes_at(point)
            hessian = claim.hessian(point, direction.multipliers, restoration.held)
            if slopes is None or hessian is None:
                break
            # The damping keeps the correction out of other flat directions.
            damping = Entries.diagonal((f - target) / np.sum((step / sizes) ** 2) / sizes**2)
            held = np.insert(restoration.held, m, True)
            correction, _ = NewtonSystem(hessian.plus(damping), slopes.plus(across), held, sizes).solve(
                -gradient
            )
            # It goes downhill where the valley has yet to form, and no further than the step did.
            share = np.abs(step / sizes).max() / np.abs(correction / sizes).max()
            correction *= -np.sign(gradient @ correction) * min(1, share)
            if not -gradient @ correction > (f - target) / 2:
                break
            lower = restoration.restored(point + correction)
            if lower is None or not (lower_f := claim.objective(lower)) < f:
                break
            point, f = lower, lower_f
            if f <= target:
                break
        return point, f
