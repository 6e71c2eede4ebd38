"""Scales and duals, between the model's terms and the method's g + z + Aᵀy = 0.

Pyomo and JuMP know the duals of the bounds by IPOPT's names.
"""

import numpy as np

from csf_bench.common.errors import Unsupported
from csf_bench.frontends.executable.ipopt_options import IpoptOptions
from csf_bench.frontends.pipeline.scaling import Scaling
from csf_bench.problem import Problem, Vector
from csf_bench.referee.multipliers import Limits, Stationarity
from csf_bench.sources.ampl.nl_problem import AmplModel

# Multipliers of more than this many times the gradient may not be the smallest that serve.
LARGE = 100.0


def user_scaling(model: AmplModel, ipopt: IpoptOptions, is_free: np.ndarray) -> Scaling | None:
    """None leaves it to the pipeline. IPOPT multiplies by a `scaling_factor`, and takes zero for none."""
    if not ipopt.leaves_scaling_to_the_user and ipopt.obj_scaling_factor == 1:
        return None
    x, c, f = (
        model.file.suffix("scaling_factor", owner, 1.0) ** (ipopt.nlp_scaling_method == "user-scaling")
        for owner in ("variables", "constraints", "objectives")
    )
    if not all((factors >= 0).all() and np.isfinite(factors).all() for factors in (x, c, f)):
        raise Unsupported("it has a scaling_factor that is negative or not finite")
    x, c, f = (1 / np.where(factors, factors, 1.0) for factors in (x[is_free], c, f))
    return Scaling(np.zeros(x.size), x, f.item(0) / ipopt.obj_scaling_factor, c, c)


def starting_multipliers(model: AmplModel, is_free: np.ndarray) -> Vector:
    """Those of (x, c), for a warm start."""
    z = sum(model.file.suffix(name, "variables", 0.0)[is_free] for name in ("ipopt_zL_in", "ipopt_zU_in"))
    return -model.sign * np.nan_to_num(np.append(z, model.file.duals()), posinf=0, neginf=0)


def smallest_multipliers(problem: Problem, x: Vector, found: Vector, tolerance: float) -> Vector:
    """Those of (c, x). Where they are not unique, a barrier method can end with huge ones."""
    gradient, size = problem.gradient(x), np.abs(found).max()
    if size <= LARGE * max(1.0, np.abs(gradient).max()):
        return found
    from scipy.sparse import csr_array

    limits = Limits(problem, x, problem.constraints(x))
    proof = Stationarity(gradient, csr_array(problem.jacobian(x)), limits, tolerance).smallest_proof()
    return (
        proof.multipliers
        if proof.error <= tolerance and np.abs(proof.multipliers).max() < size / 2
        else found
    )


def bound_duals(model: AmplModel, z: Vector) -> dict[str, Vector]:
    """One for every bound, and NaN where there is no bound."""
    sides = ("L", model.problem.lower, np.minimum(z, 0)), ("U", model.problem.upper, np.maximum(z, 0))
    return {
        f"ipopt_z{side}_out": np.where(np.isfinite(bounds), -model.sign * part + 0.0, np.nan)
        for side, bounds, part in sides
    }
