"""The radius rules of Algorithm 3."""

from csf_bench.method.core.parameters import CsfParameters

# Keeps powers of the radius finite.
LARGEST_RADIUS = 1e50


def is_nearly_feasible(p: float, radius: float, parameters: CsfParameters) -> bool:
    """The switching test (2.4)."""
    return p <= violation_bound(parameters.mu, radius, parameters)


def violation_bound(cap: float, radius: float, parameters: CsfParameters) -> float:
    """η₃·min(cap, α₁Δ^(2+α₂)). The cap is μ in (2.4), and p^I in Algorithm 1."""
    return parameters.eta3 * min(
        cap, parameters.alpha1 * min(radius, LARGEST_RADIUS) ** (2 + parameters.alpha2)
    )


def next_radius(radius: float, accepted: bool, p: float, parameters: CsfParameters) -> float:
    """Algorithm 2, after a tangential step. Restoration leaves the radius as it is."""
    if not accepted:
        return parameters.v1 * radius
    growth = parameters.v3 if is_nearly_feasible(p, radius, parameters) else parameters.v2
    return min(growth * radius, LARGEST_RADIUS)
