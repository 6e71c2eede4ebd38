"""Why the attempts failed, in the user's units and with its likely cause."""

import numpy as np

from csf_bench.common.differences.scaled import inward
from csf_bench.frontends.pipeline.conflict import described_conflict
from csf_bench.frontends.pipeline.given import Given
from csf_bench.frontends.pipeline.lengths import NOISY, has_a_kink
from csf_bench.frontends.pipeline.probing import CAUSES
from csf_bench.method.algebra.vectors import EPSILON, max_norm
from csf_bench.method.core.outcome import Outcome
from csf_bench.problem import Vector

# An x that has grown by this factor has drifted off.
RUNAWAY_GROWTH = 1e12
# A given derivative is compared with differences over these shares of x, and may be off by this much.
COMPARED_STEPS, MISMATCH = (1e-4, 1e-5, 1e-7), 1e-2
KINK = "a function seems to have a kink here, as abs and max do; state it as smooth constraints"


def explanation(
    given: Given, outcome: Outcome, sizes: Vector, doubt: str | None, met_edges: bool, names_conflict: bool
) -> str:
    x = outcome.x
    violation = given.constraints.violation(x)
    if outcome.status == "unbounded":
        return f"the objective fell to {given.value(x):.3g} at a feasible point"
    if max_norm(x) > RUNAWAY_GROWTH * (max_norm(given.x0) or np.inf):
        cause = CAUSES["falling"]
    elif not met_edges and (wrong := _wrong_derivative(given, x, sizes)):
        cause = f"{wrong} does not agree with the function's values"
    elif outcome.status == "infeasible":
        words = f"the violation is stationary at {violation:.3g}: no feasible point is near"
        conflict = described_conflict(given, x) if names_conflict else None
        return f"{words}; {conflict}" if conflict else words
    elif has_a_kink(given, x, sizes):
        cause = KINK
    elif doubt:
        cause = doubt
    elif met_edges:
        cause = "the steps keep meeting points where a function is undefined"
    elif ((noise := given.noise(x)) > NOISY * given.terms(x, sizes)).any():
        cause = f"the functions have noise of about {noise.max():.0e}"
    elif outcome.status == "max_iter":
        return f"the limit of {outcome.iterations} iterations was reached"
    else:
        cause = "f has stopped falling: the problem may be badly conditioned, or tol too small"
    if outcome.status == "max_iter":
        return f"the limit of {outcome.iterations} iterations was reached; {cause}"
    return f"no solution could be confirmed, with the violation at {violation:.2g}; {cause}"


def _wrong_derivative(given: Given, x: Vector, sizes: Vector) -> str | None:
    """A wrong derivative shows at every step length. Curvature and noise show only at some."""
    is_wrong = given.has_given_slopes(x)
    if not is_wrong.any():
        return None
    way = inward(x, np.maximum(sizes, np.abs(x)), given.lower, given.upper)
    values, slopes = given.all_values(x), _slopes(given, x, way)
    for share in COMPARED_STEPS:
        changes = given.all_values(x + share * way) - values
        near, far = share * slopes, share * _slopes(given, x + share * way, way)
        # By the trapezoidal rule.
        allowed = MISMATCH * np.abs(changes) + np.abs(far - near) + 1e6 * EPSILON * np.abs(values)
        is_wrong &= np.abs(changes - (near + far) / 2) > allowed
        if not is_wrong.any():
            return None
    return "jac" if is_wrong[0] else f"row {is_wrong.argmax() - 1} of the constraints' Jacobian"


def _slopes(given: Given, x: Vector, way: Vector) -> Vector:
    """Of f, and then of c."""
    return np.append(given.gradient(x) @ way, given.constraints.jacobian(x) @ way)
