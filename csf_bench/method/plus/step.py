"""A trial step of csf-plus, and what the loop asks of the model that proposes it."""

from dataclasses import dataclass
from typing import Protocol

from csf_bench.method.algebra.working_set import WorkingSet
from csf_bench.method.core.point import Point
from csf_bench.problem import Vector


@dataclass(slots=True)
class Step:
    """The composite step d, and what the model expects of it."""

    straight: Vector
    length: float
    # The step's length, in the norm of the trust region.
    reach: float
    # Neither part was held back by the radius.
    is_newton: bool
    # It is the one minimiser of a convex model.
    is_minimiser: bool
    # What the model expects of the point's `c` and `values`.
    linear_c: Vector
    values: Vector
    # The decrease of the model of f, and the share of it that is not spent on reaching the constraints.
    decrease: float
    tangential_decrease: float
    # With bounds or inequalities: the limits that it holds, and their multipliers.
    working_set: WorkingSet | None = None
    multipliers: Vector | None = None
    # The point needs no step: the multipliers of its model show it to be a solution.
    proves_solution: bool = False
    # The factor by which it is extrapolated.
    stretch: float = 1.0


class StepModel(Protocol):
    """The models at one iterate, which serve all of its trial steps."""

    def deserves_trust(self) -> bool:
        """Whether a first exact model can be followed further than the first radius."""

    def has_negative_curvature(self, radius: float) -> bool: ...

    def step(self, radius: float) -> Step: ...

    def trial(self, step: Step) -> Point:
        """The point that the step leads to, once it is corrected to follow the constraints."""

    def distance_to_mend(self, step: Step, trial: Point) -> float:
        """About how far a rejected point is from where the model put the constraints."""
