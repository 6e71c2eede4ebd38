"""How each of CasADi's plugins is told the tolerance, the limit of iterations and the Hessian mode."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from csf_bench.method.core.hessians import HESSIANS
from csf_bench.runner.adapters.interface import Settings
from csf_bench.runner.adapters.ipopt_options import ipopt_options

PREFIX = "casadi:"
Options: TypeAlias = dict[str, Any]


class Plugin(NamedTuple):
    hessians: tuple[str, ...]
    options: Callable[[Settings], Options]
    # No option keeps it quiet.
    always_prints: bool = False


def _within(group: str, options: Mapping[str, Any]) -> Options:
    return {f"{group}.{name}": value for name, value in options.items()}


def _ipopt(settings: Settings) -> Options:
    # An ipopt.opt in the working folder would overrule every setting.
    return _within("ipopt", ipopt_options(settings) | {"print_level": 0, "sb": "yes", "option_file_name": ""})


def _bonmin(settings: Settings) -> Options:
    """Without integers it hands the problem to IPOPT."""
    quiet = {"print_level": 0, "sb": "yes", "bb_log_level": 0, "nlp_log_level": 0}
    return _within("bonmin", ipopt_options(settings) | quiet)


def _sqp(settings: Settings) -> Options:
    options = {
        "tol_pr": settings.tol,
        "tol_du": settings.tol,
        "max_iter": settings.max_iter,
        "hessian_approximation": "exact" if settings.hessian == "exact" else "limited-memory",
        "print_header": False,
        "print_iteration": False,
        "qpsol": "qpoases",
        "qpsol_options.printLevel": "none",
        # A QP that fails is for the SQP method to deal with.
        "qpsol_options.error_on_fail": False,
    }
    if settings.hessian == "bfgs":
        # Its matrix is a full one, which begins afresh after this many iterations.
        options["lbfgs_memory"] = settings.max_iter + 1
    return options


def _sqpmethod(settings: Settings) -> Options:
    return _sqp(settings) | {
        "elastic_mode": True,
        "second_order_corrections": True,
        "convexify_strategy": "eigen-reflect",
    }


def _feasiblesqpmethod(settings: Settings) -> Options:
    """`optim_tol` bounds the fall that its model predicts, which goes with the square of the gradient."""
    return _sqp(settings) | {"optim_tol": settings.tol**2, "feas_tol": settings.tol}


def _sleqp(settings: Settings) -> Options:
    hessian = {"exact": "Exact", "sr1": "SR1"}.get(settings.hessian, "DampedBFGS")
    tolerances = dict.fromkeys(("stat_tol", "feas_tol", "slack_tol"), settings.tol)
    return {"max_iter": settings.max_iter, "print_level": 0} | _within(
        "sleqp", tolerances | {"hess_eval": hessian}
    )


def _fatrop(settings: Settings) -> Options:
    return _within(
        "fatrop",
        {
            "tolerance": settings.tol,
            "constr_viol_tol": settings.tol,
            "max_iter": settings.max_iter,
            "print_level": 0,
        },
    )


def _alpaqa(settings: Settings) -> Options:
    tolerances = dict.fromkeys(("tolerance", "dual_tolerance"), settings.tol)
    # It would stop by its own clock after five minutes.
    limits = {"alm.max_iter": settings.max_iter, "alm.max_time": "99999min", "panoc.max_time": "99999min"}
    return _within("alpaqa.alm", tolerances) | _within("alpaqa", limits)


def _blocksqp(settings: Settings) -> Options:
    return {
        "opttol": settings.tol,
        "nlinfeastol": settings.tol,
        "max_iter": settings.max_iter,
        # Both need MA27, which CasADi's packages lack. Without it, only damped BFGS works.
        "schur": False,
        "restore_feas": False,
        "hess_update": 2,
        "hess_lim_mem": int(settings.hessian == "lbfgs"),
        **dict.fromkeys(("print_header", "print_iteration", "print_maxit_reached"), False),
    }


def uno_options(settings: Settings) -> Options:
    """For its plugin, and for its own package."""
    return {
        "logger": "SILENT",
        "hessian_model": {"exact": "exact", "sr1": "LSR1"}.get(settings.hessian, "LBFGS"),
        "primal_tolerance": float(settings.tol),
        "dual_tolerance": float(settings.tol),
        "max_iterations": settings.max_iter,
    }


def _uno(settings: Settings) -> Options:
    return _within("uno", uno_options(settings) | {"preset": "filtersqp"})


PLUGINS = {
    "ipopt": Plugin(HESSIANS, _ipopt),
    "bonmin": Plugin(HESSIANS, _bonmin, always_prints=True),
    "sqpmethod": Plugin(("exact", "bfgs", "lbfgs"), _sqpmethod, always_prints=True),
    "qrsqp": Plugin(("exact", "bfgs", "lbfgs"), _sqp, always_prints=True),
    "feasiblesqpmethod": Plugin(("exact", "bfgs", "lbfgs"), _feasiblesqpmethod, always_prints=True),
    "sleqp": Plugin(HESSIANS, _sleqp),
    "fatrop": Plugin(("exact",), _fatrop),
    "alpaqa": Plugin(("lbfgs", "bfgs"), _alpaqa),
    "blocksqp": Plugin(("bfgs", "lbfgs"), _blocksqp, always_prints=True),
    "uno": Plugin(HESSIANS, _uno),
}
