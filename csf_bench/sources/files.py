"""A problem file: `x0`, `objective` and `constraints`, and optionally derivatives, limits and sizes."""

from collections.abc import Callable, Mapping
from math import isfinite
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np

from csf_bench.common.checked import checked, is_undefined, read_bounds, shaped, signature_of, start_vector
from csf_bench.common.errors import InputError
from csf_bench.common.words import listed
from csf_bench.problem import Vector, complete_problem
from csf_bench.referee.derivatives import sample_points
from csf_bench.sources.derivatives.completion import (
    check_supplied,
    completed,
    random_function,
    shapes_of,
    single_precision_function,
)
from csf_bench.sources.derivatives.in_jax import taking_numpy
from csf_bench.sources.spec import Model, ProblemSpec, checked_sizes, limit_vectors

ARGUMENTS = {"objective": "x", "constraints": "x", "gradient": "x", "jacobian": "x", "hessian": "x, y"}
# What people call these elsewhere.
OTHER_DERIVATIVES = {
    "gradient": "grad gradf grad_f gradients objective_gradient",
    "jacobian": "jac jacobi constraint_jacobian constraints_jacobian",
    "hessian": "hess hesse hessp hess_lag lagrangian_hessian",
}
# Without one of these, another problem would be solved than the one that was meant.
OTHER_LIMITS = {
    "constraints": "constraint cons con equality equalities inequality eq ineq eq_constraints "
    "ineq_constraints equality_constraints inequality_constraints a_eq a_ub",
    "bounds": "bound bnds lb ub lower upper xl xu x_l x_u lbx ubx xmin xmax x_min x_max "
    "lower_bound upper_bound lower_bounds upper_bounds",
    "constraint_bounds": "constraints_bounds constraint_bound cl cu lbg ubg g_l g_u constraint_lower "
    "constraint_upper",
}


def load_module(
    module: ModuleType,
    file: str,
    spec: ProblemSpec,
    wrap: Callable[[Callable[..., Any]], Callable[..., Any]] = lambda function: function,
    before_deriving: Callable[[], None] = lambda: None,
) -> Model:
    if spec.path:
        refuse_overlooked_limits(vars(module), file)
    functions = _functions(module, file)
    x0 = _start(module, file, spec)
    limits = _limits(module, file, "bounds", x0.size)
    # Nothing is evaluated outside the bounds.
    inside = np.clip(x0, limits["lower"], limits["upper"]) if limits else x0
    if spec.path:
        functions |= {name: taking_numpy(one, inside) for name, one in functions.items() if name != "hessian"}
    if residuals := functions.pop("residuals", None):
        functions["objective"] = _sum_of_squares(residuals, inside, file)
    functions = {name: wrap(function) for name, function in functions.items()}
    n, m = x0.size, _count(functions["constraints"], inside, f"{file}: constraints")
    limits |= _limits(module, file, "constraint_bounds", m)
    shapes = shapes_of(n, m)

    given: dict[str, Any] = {
        name: checked(function, shapes[name], f"{file}: {name}") for name, function in functions.items()
    }
    for name, function in given.items():
        function(inside.copy(), np.ones(m)) if name == "hessian" else function(inside.copy())

    problem = complete_problem(x0, m, **given, **limits)
    notices = _overlooked_derivatives(module, spec.label)
    if spec.path and (shaky := random_function(given, sample_points(problem)["near the start"])):
        raise InputError(
            f"{spec.label}: {shaky} returns different values at one point, so no verdict could be trusted. "
            "State the clean problem, and add --noise, which only the solvers see."
        )
    if spec.check_derivatives and spec.path:
        notices += check_supplied(problem, spec.label)
    if spec.path and (coarse := single_precision_function(problem)):
        notices.append(
            f"{spec.label}: {coarse} is computed in single precision, and its 7 digits are too few for the "
            "solvers and the referee. Use float64 for x, the data and the result."
        )
    if problem.differenced:
        before_deriving()
        problem, more = completed(problem, given, functions, spec.label, spec.check_derivatives)
        notices += more
    return Model(problem, tuple(notices), stated_optimum(module, spec))


def refuse_overlooked_limits(defined: Mapping[str, Any], file: str) -> None:
    for name, others in OTHER_LIMITS.items():
        # A class or a module, such as SciPy's Bounds, is no limit.
        found = [
            other
            for other, value in defined.items()
            if other.casefold() in (name, *others.split())
            and not (value is None or isinstance(value, type | ModuleType))
            and (name == "constraints" or not callable(value))
        ]
        if found and name not in defined:
            raise InputError(
                f"{file} defines {listed(found)}, which would not be read: the name is {name}. "
                f"If the problem has no {name}, say so with {name} = None."
            )
    sense = str(defined.get("sense", "")).casefold()
    if defined.get("maximize") is True or defined.get("maximise") is True or sense.startswith("max"):
        raise InputError(
            f"{file} asks for a maximum, and the objective is always minimised: return its negative."
        )


def _overlooked_derivatives(module: ModuleType, label: str) -> list[str]:
    """That is harmless, since they are made anew."""
    notices = []
    if _is_own_function(getattr(module, "jacobian", None), module) and not hasattr(module, "constraints"):
        notices.append(f"{label} defines jacobian, which is not read: it is that of the constraints.")
    for name, others in OTHER_DERIVATIVES.items():
        found = [other for other in vars(module) if other.casefold() in (name, *others.split())]
        found = [other for other in found if _is_own_function(getattr(module, other), module)]
        if found and getattr(module, name, None) is None:
            notices.append(f"{label} defines {listed(found)}, which is not read: the name is {name}.")
    return notices


def _is_own_function(value: Any, module: ModuleType) -> bool:
    return callable(value) and getattr(value, "__module__", None) == module.__name__


def absent_names(module: ModuleType) -> list[str]:
    defined = {name for name, value in vars(module).items() if value is not None}
    required = ["x0", "objective"] if "bounds" in defined else ["x0", "objective", "constraints"]
    if "residuals" in defined and "objective" not in defined:
        required = ["x0"]
    return [name for name in required if name not in defined]


def _sum_of_squares(residuals: Callable[..., Any], x: Vector, file: str) -> Callable[..., Any]:
    """It takes whatever `residuals` takes: numbers, symbols or JAX's arrays."""
    what = f"{file}: residuals"
    if not (count := _count(residuals, x, what)):
        raise InputError(f"{what} must return at least one number")
    first = residuals(x.copy())
    shaped(np.ravel(first) if count > 1 else first, (count,), what)

    def objective(point: Any) -> Any:
        values = residuals(point)
        parts = values if isinstance(values, list | tuple) else [values]
        # A sum in pandas would skip NaN.
        parts = [part.to_numpy() if hasattr(part, "to_numpy") else part for part in parts]
        return sum(np.sum(part * part if hasattr(part, "shape") else np.square(part)) for part in parts) / 2

    return objective


def _functions(module: ModuleType, file: str) -> dict[str, Callable[..., Any]]:
    """With `residuals` in place of the objective, if the file has only those."""
    if absent := absent_names(module):
        raise InputError(
            f"{file} does not define {', '.join(absent)}. A problem file needs x0, objective(x), and "
            "constraints(x) or bounds; or x0 and residuals(x); or a Pyomo model; or a CasADi opti."
        )
    if getattr(module, "inequalities", None) is not None:
        raise InputError(
            f"{file} defines inequalities, which is not read. "
            "Return them from constraints(x), and give their limits in constraint_bounds."
        )
    functions = {name: getattr(module, name) for name in ARGUMENTS if getattr(module, name, None) is not None}
    if "objective" not in functions:
        functions["residuals"] = module.residuals
    for name, function in functions.items():
        arguments = ARGUMENTS.get(name, "x")
        try:
            signature_of(function).bind(*arguments.split(","))
        except TypeError:
            raise InputError(f"{file}: {name} must be a function {name}({arguments})") from None
        except ValueError:
            continue  # Compiled functions may have no signature.
    if "constraints" not in functions:
        functions |= {"constraints": lambda x: x[:0], "jacobian": lambda x: np.zeros((0, x.size))}
    return functions


def _limits(module: ModuleType, file: str, name: str, size: int) -> dict[str, Any]:
    if (form := getattr(module, name, None)) is None:
        return {}
    things = "variables" if name == "bounds" else "constraints"
    return limit_vectors(*read_bounds(form, size, f"{file}: {name}", things), name.removesuffix("bounds"))


def stated_optimum(module: ModuleType, spec: ProblemSpec) -> float | None:
    """It holds for the size that the file has by default."""
    if (stated := getattr(module, "optimum", None)) is None or spec.sizes:
        return None
    # A file may use the name for a point or a remark.
    return float(stated) if isinstance(stated, Real) and isfinite(stated) else None


def _start(module: ModuleType, file: str, spec: ProblemSpec) -> Vector:
    if not spec.sizes:
        return start_vector(module.x0, f"{file}: x0")
    return start_vector(call_start(module, file, spec), f"{file}: start()")


def call_start(module: ModuleType, file: str, spec: ProblemSpec) -> Any:
    sizes = checked_sizes(file, spec.sizes, getattr(module, "sizes", {}))
    if not callable(getattr(module, "start", None)):
        raise InputError(
            f"{file} defines sizes, so it needs a function start({', '.join(module.sizes)}) for x0"
        )
    return module.start(**dict(sizes))


def _count(function: Callable[..., Any], x0: Vector, what: str) -> int:
    """Of the constraints or the residuals."""
    try:
        values = function(x0.copy())
    except (ArithmeticError, ValueError) as error:
        if is_undefined(error):
            raise ValueError(f"the {what.rpartition(' ')[2]} are not defined at the start: {error}") from None
        raise
    try:
        return int(np.size(values))
    except ValueError:
        raise InputError(f"{what} must return a flat list of numbers") from None
