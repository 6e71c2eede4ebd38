"""IPOPT and the other solvers behind CasADi's `nlpsol`."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from functools import cache, lru_cache
from pathlib import Path
from threading import RLock
from typing import Any

import casadi
from numpy.ctypeslib import load_library

from csf_bench.common.errors import casadis_words
from csf_bench.common.statuses import Status
from csf_bench.problem import Problem, Vector
from csf_bench.runner.adapters.callbacks import Callbacks
from csf_bench.runner.adapters.interface import Answer, Settings
from csf_bench.runner.adapters.plugins import PLUGINS, PREFIX

# The plugins' own words, where they say more than CasADi's.
PLUGIN_STATUSES: dict[str, Status] = {
    "Solved_To_Acceptable_Level": "converged",
    "Feasible_Point_Found": "converged",
    "Infeasible_Problem_Detected": "infeasible",
    "infeasible": "infeasible",
    "Diverging_Iterates": "unbounded",
    "unbounded": "unbounded",
    "deadpoint": "stalled",
    "unknown": "stalled",
    "time limit": "stalled",
    "Maximum_Iterations_Exceeded": "max_iter",
    "iteration limit": "max_iter",
    "Search_Direction_Becomes_Too_Small": "stalled",
    "Restoration_Failed": "stalled",
    "Error_In_Step_Computation": "stalled",
    "Converged with infeasible stationary point": "infeasible",
    "Terminated with unbounded problem": "unbounded",
    "Terminated with diverging iterate": "unbounded",
    "INFEASIBLE": "infeasible",
    "CONTINUOUS_UNBOUNDED": "unbounded",
    "LIMIT_EXCEEDED": "max_iter",
    "SOLVER_RET_LIMITED": "max_iter",
    "SOLVER_RET_INFEASIBLE": "infeasible",
    "SOLVER_RET_NAN": "error",
    "SOLVER_RET_EXCEPTION": "error",
}
COMMON = {
    "calc_lam_p": False,
    "print_time": False,
    "record_time": True,
    "show_eval_warnings": False,
    "error_on_fail": False,
}
_KINDS = {"OT_BOOL": bool, "OT_INT": int, "OT_DOUBLE": float, "OT_STRING": str}
# By their codes in Uno's C interface.
_UNO_KINDS = {0: int, 1: float, 2: bool, 3: str}
_silencing = RLock()


def solve(name: str, problem: Problem, settings: Settings) -> Answer:
    assert settings.structure is not None
    plugin, callbacks = name.removeprefix(PREFIX), Callbacks(problem, settings.structure)
    try:
        with _silenced() if plugin in PLUGINS and PLUGINS[plugin].always_prints else nullcontext():
            x, stats = _run(plugin, problem, callbacks, COMMON | _options(plugin, settings))
    except RuntimeError as error:
        if not callbacks.errors:
            raise RuntimeError(casadis_words(error)) from None
    if callbacks.errors:
        raise callbacks.errors[0]
    # CasADi's own timers, which take in its layer between the solver and Python.
    in_callbacks = sum(stats[name] for name in stats if name.startswith("t_wall_") and "nlp_" in name)
    iterations = _iterations(plugin, stats)
    # BONMIN gives no count, but takes a gradient in each iteration.
    steps = stats.get("n_call_nlp_grad_f", 0) if plugin == "bonmin" else iterations or 0
    status, words = _ending(plugin, stats, is_at_the_limit=steps >= settings.max_iter)
    seconds = stats["t_wall_total"] - in_callbacks if "t_wall_total" in stats else None
    return Answer(x, status, words, iterations, seconds=seconds)


def _iterations(plugin: str, stats: dict[str, Any]) -> int | None:
    if plugin == "bonmin":
        # It counts those of its branch and bound.
        return None
    # CasADi leaves the count uninitialised if IPOPT gave up before its first iterate.
    return 0 if plugin == "ipopt" and not stats.get("iterations") else stats.get("iter_count")


def _ending(plugin: str, stats: dict[str, Any], is_at_the_limit: bool) -> tuple[Status, str]:
    own, common = stats.get("return_status"), stats["unified_return_status"]
    words = own if isinstance(own, str) else common if own is None else f"{common}, code {own}"
    # The words come first, since CasADi reports a success of SLEQP whatever its ending.
    if words in PLUGIN_STATUSES:
        return PLUGIN_STATUSES[words], words
    if stats["success"]:
        return "converged", words
    if plugin == "ipopt":
        return "error", words
    return PLUGIN_STATUSES.get(common, "max_iter" if is_at_the_limit else "stalled"), words


def _run(plugin: str, problem: Problem, callbacks: Callbacks, options: dict[str, Any]) -> tuple[Vector, Any]:
    functions = {
        name: callbacks.function(name, *sides)
        for name, sides in _functions_of(plugin, tuple(options.items())).items()
    }
    options["cache"] = {name: function for name, function in functions.items() if function is not None}
    options["equality"] = (problem.constraint_lower == problem.constraint_upper).tolist()
    solver = casadi.nlpsol("solver", plugin, callbacks.model(), options)
    solution = solver(
        x0=problem.x0,
        lbx=problem.lower,
        ubx=problem.upper,
        lbg=problem.constraint_lower,
        ubg=problem.constraint_upper,
    )
    try:
        stats = solver.stats()
    except RuntimeError:
        # As sqpmethod does if it cannot make its Hessian convex.
        stats = {
            "return_status": "it gave up without a status",
            "unified_return_status": "",
            "success": False,
        }
    return solution["x"].full().ravel(), stats


@contextmanager
def _silenced() -> Iterator[None]:
    """CasADi prints through Python's standard output, and qpOASES through C's. All threads share both."""
    with _silencing, open(os.devnull, "w", encoding="utf-8") as nowhere, redirect_stdout(nowhere):
        kept = os.dup(1)
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            with suppress(OSError, TypeError):
                ctypes.CDLL(None).fflush(None)
            os.dup2(kept, 1)
            os.close(kept)


def _options(plugin: str, settings: Settings) -> dict[str, Any]:
    """Flat, as CasADi takes them too: ipopt.tol is `tol` in the dict `ipopt`."""
    options = PLUGINS[plugin].options(settings) if plugin in PLUGINS else {}
    for name, value in settings.typed_parameters().items():
        path = name.split("__")
        if type(value) is bool and plugin in ("ipopt", "bonmin") and _is_inner(plugin, name):
            raise ValueError("IPOPT takes yes and no, and would take true for 1")
        # Uno's plugin drops a whole number for a real option.
        value = float(value) if kind_of_option(plugin, name) is float else value
        options[".".join([plugin, *path] if _is_inner(plugin, name) else path)] = value
    return options


def _is_inner(plugin: str, option: str) -> bool:
    """Whether it is the solver's, and not its plugin's. IPOPT has one of its own for each of those."""
    own = casadi.nlpsol_options(plugin)
    return plugin in own and (plugin == "ipopt" or option.split("__")[0] not in own)


def kind_of_option(name: str, option: str) -> type | None:
    plugin = name.removeprefix(PREFIX)
    if not _is_inner(plugin, option):
        is_listed = option in casadi.nlpsol_options(plugin)
        return _KINDS.get(casadi.nlpsol_option_type(plugin, option)) if is_listed else None
    if plugin == "uno":
        return _kind_in_uno(option)
    return int if option in _whole_number_options() else None


@cache
def _kind_in_uno(option: str) -> type:
    """The plugin drops what it does not know, so ask the Uno behind it. unopy's is another release."""
    uno = load_library("libuno", Path(casadi.__file__).parent)
    uno.uno_create_solver.restype = ctypes.c_void_p
    solver = ctypes.c_void_p(uno.uno_create_solver())
    code = uno.uno_get_solver_option_type(solver, option.encode())
    uno.uno_destroy_solver(solver)
    if code not in _UNO_KINDS:
        raise ValueError("CasADi's Uno has no such option")
    return _UNO_KINDS[code]


@cache
def _whole_number_options() -> list[str]:
    """Those of IPOPT, and of the solvers that borrow its names; and those of SLEQP."""
    return (Path(__file__).parent / "data" / "whole-number-options.txt").read_text("ascii").split()


@lru_cache(maxsize=64)
def _functions_of(
    plugin: str, options: tuple[tuple[str, Any], ...]
) -> dict[str, tuple[list[str], list[str]]]:
    """The names of the inputs and outputs of each function that the plugin makes with these options."""
    x = casadi.MX.sym("x", 2)
    solver = casadi.nlpsol("probe", plugin, {"x": x, "f": casadi.sumsqr(x), "g": x[0] * x[1]}, dict(options))
    functions = {name: solver.get_function(name) for name in solver.get_function()}
    return {name: (function.name_in(), function.name_out()) for name, function in functions.items()}


def known_plugins() -> list[str]:
    """Those that this build of CasADi has an interface to."""
    kinds = (entry.partition("::") for entry in casadi.CasadiMeta.plugins().split(";"))
    return sorted(name for kind, _, name in kinds if kind == "Nlpsol")


def can_load(plugin: str) -> bool:
    # A name becomes part of a library's file name.
    return plugin.isalnum() and casadi.has_nlpsol(plugin)
