"""What the pipeline does after an attempt. It follows from that attempt and the one before, and no more."""

from dataclasses import dataclass
from enum import Enum, auto
from math import isclose

from csf_bench.frontends.pipeline.scaled import ScaledProblem
from csf_bench.method.algebra.vectors import max_norm
from csf_bench.method.core.outcome import Outcome
from csf_bench.problem import Vector

# An attempt that moves x by less than this share of its size has found nothing new.
STANDSTILL = 1e-4


class Gravity(Enum):
    """What becomes of a doubted point once the pipeline has started again from it."""

    # It stands unless the restart does better.
    POLISH = auto()
    # It stands if the restart leads back to it.
    MILD = auto()
    # It stands only if the restart removes the doubt, or makes it mild.
    SERIOUS = auto()
    # It never stands, since the checks themselves cannot be trusted there.
    LASTING = auto()


@dataclass(frozen=True)
class Doubt:
    cause: str
    # A point to go on from, in the method's variables.
    better: Vector | None = None
    # A way down, along which the variables' sizes may be far too small.
    neglected: Vector | None = None
    gravity: Gravity = Gravity.SERIOUS


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    scaled: ScaledProblem
    doubt: Doubt | None
    has_new_bounds: bool
    has_met_a_kink: bool
    # What it reached: f after a success, the violation if it was infeasible, and otherwise NaN.
    level: float

    @property
    def gravity(self) -> Gravity | None:
        return self.doubt.gravity if self.doubt else None

    def has_moved_from(self, other: "Attempt") -> bool:
        """A move between two ends of the same kind and at the same level does not count."""
        is_level = self.outcome.status == other.outcome.status and isclose(self.level, other.level)
        return not is_level and max_norm((self.outcome.x - other.outcome.x) / self.scaled.sizes) > STANDSTILL


class Action(Enum):
    ACCEPT = auto()
    FAIL = auto()
    # Start again from a better point, or with better scales.
    RESTART = auto()
    # Go on from the same point if the domain has new bounds, and otherwise fail.
    RESUME = auto()


def next_action(last: Attempt, before: Attempt | None) -> tuple[Action, Attempt]:
    """With the attempt that it applies to."""
    status, has_moved = last.outcome.status, before is None or last.has_moved_from(before)
    if before and before.gravity is Gravity.LASTING and not has_moved:
        return Action.FAIL, before
    if (
        before
        and before.gravity is Gravity.POLISH
        and not (last.outcome.success and last.level < before.level)
    ):
        return Action.ACCEPT, before
    if status == "converged" and last.doubt is None:
        return Action.ACCEPT, last
    if before and (before.outcome.status == "unbounded" or status == "error"):
        return Action.FAIL, before
    mild = [one for one in (last, before) if one and one.gravity is Gravity.MILD]
    # An attempt that ran out of iterations has confirmed nothing.
    if mild and not has_moved and status != "max_iter":
        return Action.ACCEPT, mild[0]
    if status in ("error", "max_iter") or last.has_met_a_kink:
        return Action.FAIL, last
    return Action.RESTART if has_moved and not last.has_new_bounds else Action.RESUME, last
