"""IPOPT's options: those that have a meaning here, and the names of the rest."""

from dataclasses import dataclass
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

from csf_bench.method.core.parameters import Table, choice, number

# Those that mean what one of ours does.
SYNONYMS = {
    "maxit": "max_iter",
    "outlev": "print_level",
    "limited_memory_max_history": "memory",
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
    acceptable_tol: float = number(0.0, "[0, inf)", "a looser bar for a run that fails; 0 for none")
    max_cpu_time: float = number(inf, "[0, inf]", "the same as max_time; the shortest limit holds")
    max_wall_time: float = number(inf, "[0, inf]", "the same again")
    hessian_approximation: str = choice("exact", "limited-memory")
    nlp_scaling_method: str = choice("gradient-based", "none", "user-scaling", "equilibration-based")
    obj_scaling_factor: float = number(1.0, "(0, inf)", "it multiplies the objective")
    warm_start_init_point: str = choice("no", "yes")
    warm_start_bound_push: float = number(1e-6, "(0, inf)", "bound_push for a warm start")

    @property
    def is_warm(self) -> bool:
        return self.warm_start_init_point == "yes"

    def applied_to(self, ours: dict[str, Any]) -> dict[str, Any]:
        """Our own options, with those that these imply."""
        implied: dict[str, Any] = {}
        if self.hessian_approximation == "limited-memory":
            implied["hessian"] = "lbfgs"
        if self.nlp_scaling_method in ("none", "user-scaling"):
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
