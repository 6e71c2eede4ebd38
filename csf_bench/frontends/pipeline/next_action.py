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
# One that leaves this share of the violation has not got past it.
NO_GAIN = 0.99
# One that changes f by less than this share has not left a plateau.
ON_THE_PLATEAU = 1e-6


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
    # Only a clear fall in f removes such a doubt.
    is_plateau: bool = False

    @property
    def has_a_lead(self) -> bool:
        """Whether the check has found a point that is clearly better."""
        return self.gravity is Gravity.SERIOUS and self.better is not None


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    scaled: ScaledProblem
    doubt: Doubt | None
    has_new_bounds: bool
    has_met_a_kink: bool
    # What it reached: f after a success, and otherwise the violation, or NaN if there is none.
    level: float

    @property
    def gravity(self) -> Gravity | None:
        return self.doubt.gravity if self.doubt else None

    @property
    def has_a_lead(self) -> bool:
        return self.doubt is not None and self.doubt.has_a_lead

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
    is_level = before and isclose(last.level, before.level, rel_tol=ON_THE_PLATEAU)
    if before and before.doubt and before.doubt.is_plateau and is_level and not last.has_a_lead:
        return Action.FAIL, before
    if status == "converged" and last.doubt is None:
        return Action.ACCEPT, last
    if status == "unbounded" or (status == "infeasible" and last.outcome.is_final):
        return Action.FAIL, last
    if before and status == "error":
        return Action.FAIL, before
    if (
        before
        and before.outcome.status == "infeasible"
        and status != "converged"
        and last.level > NO_GAIN * before.level
    ):
        return Action.FAIL, before
    mild = [one for one in (last, before) if one and one.gravity is Gravity.MILD]
    # An attempt that ran out of iterations has confirmed nothing.
    if mild and not has_moved and status != "max_iter":
        return Action.ACCEPT, mild[0]
    if status in ("error", "max_iter") or last.has_met_a_kink:
        return Action.FAIL, last
    return Action.RESTART if (
        has_moved or last.has_a_lead
    ) and not last.has_new_bounds else Action.RESUME, last
