"""IPOPT's options: those that have a meaning here, and the names of the rest."""

from dataclasses import dataclass, replace
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

import numpy as np

from csf_bench.method.core.parameters import PlusParameters, Table, choice, number
from csf_bench.problem import Problem, Vector

# Those that mean what one of ours does.
SYNONYMS = {
    "maxit": "max_iter",
    "outlev": "print_level",
}
# Each linear solver has many options, and which of them a build of IPOPT knows varies.
LINEAR_SOLVERS = (
    "ma27",
    "ma28",
    "ma57",
    "ma77",
    "ma86",
    "ma97",
    "mumps",
    "pardiso",
    "pardisomkl",
    "spral",
    "wsmp",
)
# The barrier parameter of a warm start, unless mu_init is given.
WARM_MU = 1e-6


@dataclass(frozen=True)
class IpoptOptions(Table):
    constr_viol_tol: float = number(1e-4, "(0, inf]", "the largest violation that a success may have")
    dual_inf_tol: float = number(inf, "(0, inf]", "the same for the gradient of the Lagrangian")
    compl_inf_tol: float = number(inf, "(0, inf]", "the same for a multiplier times its gap")
    acceptable_tol: float = number(0.0, "[0, inf)", "a looser bar for a run that fails; 0 for none")
    acceptable_iter: int = number(15, "[0, inf)", "0 turns acceptable_tol off")
    acceptable_constr_viol_tol: float = number(inf, "(0, inf]", "constr_viol_tol for such a run")
    acceptable_dual_inf_tol: float = number(inf, "(0, inf]", "dual_inf_tol for such a run")
    acceptable_compl_inf_tol: float = number(inf, "(0, inf]", "compl_inf_tol for such a run")
    nlp_lower_bound_inf: float = number(-inf, "[-inf, inf)", "a lower limit at or below it is none")
    nlp_upper_bound_inf: float = number(inf, "(-inf, inf]", "an upper limit at or above it is none")
    max_cpu_time: float = number(inf, "[0, inf]", "the same as max_time; the shortest limit holds")
    max_wall_time: float = number(inf, "[0, inf]", "the same again")
    hessian_approximation: str = choice("exact", "limited-memory")
    limited_memory_max_history: int = number(20, "[0, inf)", "memory, which is kept from 1 to 100")
    nlp_scaling_method: str = choice("gradient-based", "none", "user-scaling", "equilibration-based")
    obj_scaling_factor: float = number(1.0, "(0, inf)", "it multiplies the objective")
    warm_start_init_point: str = choice("no", "yes")
    warm_start_bound_push: float = number(1e-6, "(0, inf)", "bound_push for a warm start")
    file_append: str = choice("no", "yes")

    @property
    def leaves_scaling_to_the_user(self) -> bool:
        return self.nlp_scaling_method in ("none", "user-scaling")

    @property
    def is_warm(self) -> bool:
        return self.warm_start_init_point == "yes"

    def without_far_limits(self, problem: Problem) -> Problem:
        def opened(lower: Vector, upper: Vector) -> tuple[Vector, Vector]:
            is_range = lower < upper
            return (
                np.where(is_range & (lower <= self.nlp_lower_bound_inf), -inf, lower),
                np.where(is_range & (upper >= self.nlp_upper_bound_inf), inf, upper),
            )

        lower, upper = opened(problem.lower, problem.upper)
        least, most = opened(problem.constraint_lower, problem.constraint_upper)
        return replace(problem, lower=lower, upper=upper, constraint_lower=least, constraint_upper=most)

    def applied_to(self, ours: dict[str, Any]) -> dict[str, Any]:
        """Our own options, with those that these imply."""
        implied: dict[str, Any] = {}
        if self.limited_memory_max_history != PlusParameters.memory:
            implied["memory"] = min(max(self.limited_memory_max_history, 1), 100)
        if self.hessian_approximation == "limited-memory":
            implied["hessian"] = "lbfgs"
        if self.leaves_scaling_to_the_user:
            implied["weights"] = False
        if self.is_warm:
            implied |= {"mu_init": WARM_MU, "leave_bounds": False}
            return implied | ours | {"bound_push": self.warm_start_bound_push}
        # These were chosen for a barrier method, and a small model would otherwise not get one.
        if self.nlp_scaling_method == "user-scaling" or ours.keys() & {"mu_init", "bound_push"}:
            implied["linear_algebra"] = "sparse"
        return implied | ours


@cache
def ipopt_names() -> frozenset[str]:
    """Those of IPOPT 3.14, less its linear solvers'."""
    return frozenset((Path(__file__).parent / "data" / "ipopt-options.txt").read_text("ascii").split())


def is_ipopts(name: str) -> bool:
    """With the prefix `resto.` an option is that of IPOPT's restoration phase."""
    name = name.removeprefix("resto.")
    return name in ipopt_names() or ("_" in name and name.split("_")[0] in LINEAR_SOLVERS)
