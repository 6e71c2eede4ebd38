"""IPOPT's settings, for its library and its executable alike."""

from typing import Any

from csf_bench.runner.adapters.interface import Settings

# IPOPT settles for this after 15 iterations that get no further.
ACCEPTABLE_TOL = 1e-6


def ipopt_options(settings: Settings) -> dict[str, Any]:
    tol = settings.tol
    options: dict[str, Any] = {"tol": tol, "constr_viol_tol": tol, "max_iter": settings.max_iter}
    # `tol` is scaled, and these unscaled tests are loose by default.
    options |= dict.fromkeys(("dual_inf_tol", "compl_inf_tol"), 10 * tol)
    options |= {
        f"acceptable_{name}_tol": max(ACCEPTABLE_TOL, tol)
        for name in ("constr_viol", "dual_inf", "compl_inf")
    }
    if settings.hessian != "exact":
        options["hessian_approximation"] = "limited-memory"
        options["limited_memory_update_type"] = "sr1" if settings.hessian == "sr1" else "bfgs"
    return options
