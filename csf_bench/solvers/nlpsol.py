"""IPOPT, as casadi ships it, with the problem's functions as callbacks."""

from collections.abc import Callable
from typing import Any, TypeAlias

import casadi
import numpy as np

from csf_bench.method.core.outcome import Status
from csf_bench.problem import Problem, Vector
from csf_bench.solvers.interface import Answer, Settings
from csf_bench.solvers.ipopt_options import ipopt_options
from csf_bench.solvers.structure import Pattern, weighted_hessian

# The sparsity of a result, and the function that gives its entries.
Output: TypeAlias = tuple[Any, Callable[..., Any]]

STATUSES: dict[str, Status] = {
    "Solve_Succeeded": "converged",
    "Solved_To_Acceptable_Level": "converged",
    "Feasible_Point_Found": "converged",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "unbounded",
    "Maximum_Iterations_Exceeded": "max_iter",
    "Search_Direction_Becomes_Too_Small": "stalled",
    "Restoration_Failed": "stalled",
    "Error_In_Step_Computation": "stalled",
}
# An ipopt.opt in the working folder would overrule every setting.
QUIET = {"print_level": 0, "sb": "yes", "option_file_name": ""}

# Loading the plugin is an import, and must not fall into the first solve's time.
casadi.load_nlpsol("ipopt")


class _Callback(casadi.Callback):
    """Outputs are computed only when casadi asks for them: it declares f beside the gradient, for one."""

    def __init__(
        self,
        name: str,
        inputs: list[int],
        outputs: list[Output],
        errors: list[BaseException],
    ) -> None:
        super().__init__()
        self._inputs, self._outputs, self._errors = inputs, outputs, errors
        self.construct(name, {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, index: int) -> Any:
        return casadi.Sparsity.dense(self._inputs[index], 1)

    def get_sparsity_out(self, index: int) -> Any:
        return self._outputs[index][0]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        if self._errors:
            return 1
        vectors = [
            np.frombuffer(buffer) if size and buffer is not None else np.zeros(size)
            for buffer, size in zip(arguments, self._inputs, strict=True)
        ]
        try:
            for buffer, (_, function) in zip(results, self._outputs, strict=True):
                if buffer is not None and len(buffer):
                    np.frombuffer(buffer)[:] = function(*vectors)
        except BaseException as error:
            self._errors.append(error)
            return 1
        return 0


def solve(_name: str, problem: Problem, settings: Settings) -> Answer:
    structure, n, m = settings.structure, problem.n, problem.m
    assert structure is not None
    errors: list[BaseException] = []
    dense = casadi.Sparsity.dense

    def objective(x: Vector, *_: Vector) -> float:
        return problem.objective(x)

    def constraints(x: Vector, *_: Vector) -> Vector:
        return problem.constraints(x)

    f = _Callback("f", [n], [(dense(1, 1), objective)], errors)
    c = _Callback("c", [n], [(dense(m, 1), constraints)], errors)
    gradient: list[Output] = [(dense(1, 1), objective), (dense(n, 1), lambda x, _: problem.gradient(x))]
    jacobian: list[Output] = [
        (dense(m, 1), constraints),
        (_sparsity(structure.jacobian), lambda x, _: structure.jacobian.values(problem.jacobian(x))),
    ]
    options = {
        "grad_f": _Callback("grad_f", [n, 0], gradient, errors),
        "jac_g": _Callback("jac_g", [n, 0], jacobian, errors),
        "no_nlp_grad": True,
        "calc_lam_p": False,
        "print_time": False,
        "record_time": True,
        "show_eval_warnings": False,
        "ipopt": ipopt_options(settings) | QUIET | settings.typed_parameters(),
    }
    if (pattern := structure.hessian) is not None:
        hessian = [
            (
                _sparsity(pattern),
                lambda x, _, weight, y: pattern.values(weighted_hessian(problem, x, weight[0], y)),
            )
        ]
        options["hess_lag"] = _Callback("hess_lag", [n, 0, 1, m], hessian, errors)

    x = casadi.MX.sym("x", n)
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": f(x), "g": c(x)}, options)
    solution = solver(
        x0=problem.x0,
        lbx=problem.lower,
        ubx=problem.upper,
        lbg=problem.constraint_lower,
        ubg=problem.constraint_upper,
    )
    if errors:
        raise errors[0]
    stats = solver.stats()
    # casadi leaves the count uninitialised if IPOPT gave up before its first iterate.
    iterations = stats.get("iter_count") if stats.get("iterations") else 0
    word = stats["return_status"]
    # casadi's own timers, which take in its layer between IPOPT and Python.
    seconds = stats["t_wall_total"] - sum(stats[name] for name in stats if name.startswith("t_wall_nlp_"))
    return Answer(
        solution["x"].full().ravel(), STATUSES.get(word, "error"), word, iterations, seconds=seconds
    )


def _sparsity(pattern: Pattern) -> Any:
    starts = np.searchsorted(pattern.columns, np.arange(pattern.shape[1] + 1))
    return casadi.Sparsity(*pattern.shape, starts.tolist(), pattern.rows.tolist())
