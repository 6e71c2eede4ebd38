"""Whether a point misses the tolerance only because no floating-point x can meet it."""

import numpy as np

from csf_bench.common.checked import value_or_nan
from csf_bench.problem import Matrix, Problem, Vector, probe_vector
from csf_bench.referee.multipliers import EXACT_ERROR, Limits, Proof

# The error of a computed value may be this many times that of rounding its terms once.
ROUNDINGS_IN_A_VALUE = 30.0
# Multipliers that exceed the gradient by this factor are themselves the cause.
MULTIPLIERS_TO_BLAME = 1e4


def explains_violation(limits: Limits, jacobian: Matrix, tolerance: float) -> bool:
    x = np.abs(limits.x)
    terms = np.abs(limits.values) + np.append(abs(jacobian) @ x, x)
    is_explained = limits.violations <= np.maximum(tolerance, ROUNDINGS_IN_A_VALUE * EXACT_ERROR * terms)
    return bool(np.isfinite(terms).all() and is_explained.all())


def explains_residual(
    problem: Problem, x: Vector, gradient: Vector, jacobian: Matrix, proof: Proof, tolerance: float
) -> bool:
    """It compares the gradient of the Lagrangian with that at the neighbouring floating-point numbers."""
    if problem.differenced - {"hessian"} or proof.is_doubtful or proof.worst >= problem.n:
        return False
    y = proof.multipliers[: problem.m]
    pulls = np.abs(y) @ abs(jacobian)
    if pulls.max() > MULTIPLIERS_TO_BLAME * max(1, np.abs(gradient).max()):
        return False

    def slope(point: Vector) -> Vector:
        return problem.gradient(point.copy()) + y @ problem.jacobian(point.copy())

    errors, here = EXACT_ERROR * np.abs(gradient), gradient + y @ jacobian
    for way in (np.ones(x.size), np.sign(probe_vector(x.size)), -np.sign(probe_vector(x.size))):
        there = value_or_nan(slope, problem.inside(x + way * np.spacing(np.abs(x))), x.size)
        errors = np.fmax(errors, np.abs(there - here))
    # The multipliers spread an entry's error over all the variables of the constraints that have one.
    is_coupled = pulls > 0
    errors[is_coupled] = errors[is_coupled].max(initial=0)
    allowed = np.maximum(tolerance * np.maximum(1, np.abs(gradient)), ROUNDINGS_IN_A_VALUE * errors)
    return bool(np.isfinite(errors).all() and (np.abs(proof.residual) <= allowed).all())
