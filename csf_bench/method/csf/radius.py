"""The radius rules of Algorithm 3."""

from dataclasses import dataclass

from csf_bench.method.core.parameters import CsfParameters
from csf_bench.method.core.point import Point

# Keeps powers of the radius finite.
LARGEST_RADIUS = 1e50


@dataclass(frozen=True, slots=True)
class Trial:
    """A tangential step that has been judged."""

    radius: float
    length: float
    # The actual fall over the predicted one (2.3); −inf where f is not finite.
    ratio: float
    accepted: bool
    # The iterate after it: the trial point if that was accepted, and otherwise the old one.
    point: Point


def is_nearly_feasible(p: float, radius: float, parameters: CsfParameters) -> bool:
    """The switching test (2.4)."""
    return p <= violation_bound(parameters.mu, radius, parameters)


def violation_bound(cap: float, radius: float, parameters: CsfParameters) -> float:
    """η₃·min(cap, α₁Δ^(2+α₂)). The cap is μ in (2.4), and p^I in Algorithm 1."""
    return parameters.eta3 * min(
        cap, parameters.alpha1 * min(radius, LARGEST_RADIUS) ** (2 + parameters.alpha2)
    )


def algorithm_2(trial: Trial, parameters: CsfParameters) -> float:
    """The radius after a tangential step. Restoration leaves the radius as it is."""
    if not trial.accepted:
        return parameters.v1 * trial.radius
    growth = parameters.v3 if is_nearly_feasible(trial.point.p, trial.radius, parameters) else parameters.v2
    return min(growth * trial.radius, LARGEST_RADIUS)
