"""A user's problem, in a file or in Python: functions, a Problem, a Pyomo model or a CasADi Opti."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from inspect import getmembers_static
from types import ModuleType, SimpleNamespace
from typing import Any, NoReturn

from csf_bench.common.checked import is_undefined, shaped, start_vector
from csf_bench.common.differences.derivatives import Differenced
from csf_bench.common.errors import InputError, Unsupported
from csf_bench.common.randomness import seed_globally, seed_of_run
from csf_bench.problem import FUNCTIONS, Problem
from csf_bench.sources import files, opti, pyomo_model
from csf_bench.sources.spec import Model, ProblemSpec
from csf_bench.sources.usercode.loading import OBJECT_NAME, UserCode
from csf_bench.sources.usercode.precision import double_precision, in_double_precision

# What is read of an object that stands for a file of plain functions.
_NAMES = (*FUNCTIONS, "residuals", "x0", "bounds", "constraint_bounds", "optimum")


@dataclass(frozen=True)
class _Refused:
    """It costs its own rows, and not the whole benchmark."""

    reason: str

    def load(self, _: str) -> NoReturn:
        raise Unsupported(self.reason)


def is_problem(value: object) -> bool:
    has_functions = hasattr(value, "x0") and (hasattr(value, "objective") or hasattr(value, "residuals"))
    return _is_model(value) or has_functions


def _is_model(value: object) -> bool:
    return pyomo_model.is_model(value) or opti.is_model(value)


def _is_whole(value: object) -> bool:
    """Whether it is a whole problem in one object."""
    return _is_model(value) or isinstance(value, Problem)


def portable(value: Any) -> Any:
    """What a worker gets of a problem from Python."""
    if _is_model(value):
        return _snapshot(value, {})
    if isinstance(value, Problem):
        return value
    files.refuse_overlooked_limits(dict(getmembers_static(value)), "the problem")
    return SimpleNamespace(**{name: getattr(value, name) for name in _NAMES if hasattr(value, name)})


def _snapshot(model: Any, named: Mapping[str, Any]) -> Any:
    try:
        return opti.snapshot(model, named) if opti.is_model(model) else pyomo_model.snapshot(model)
    except Unsupported as refusal:
        return _Refused(str(refusal))


def code_of(spec: ProblemSpec) -> UserCode:
    # The file's data would otherwise be rounded as JAX stores it.
    with double_precision():
        return UserCode(spec.location)


def load(spec: ProblemSpec, code: UserCode, before_deriving: Callable[[], None]) -> Model:
    # An instance must not depend on which of its runs comes first.
    seed_globally(seed_of_run(0, spec.label, 0))

    def wrap(function: Callable[..., Any]) -> Callable[..., Any]:
        return code.namespace.around(in_double_precision(function))

    with code.namespace, double_precision():
        if spec.user_object:
            value = getattr(code.module, OBJECT_NAME)
            if isinstance(value, Problem | SimpleNamespace):
                return files.load_module(_as_a_file(value), spec.label, spec, wrap, before_deriving)
            before_deriving()
            return value.load(spec.label)
        file = spec.location.path.name
        if not (name := _name_of_model(code.module, file)):
            return files.load_module(code.module, file, spec, wrap, before_deriving)
        model = _model_of_size(code.module, name, file, spec)
        if isinstance(model, Problem):
            loaded = files.load_module(
                _as_a_file(model), file, replace(spec, sizes=()), wrap, before_deriving
            )
        else:
            before_deriving()
            loaded = _snapshot(model, vars(code.module)).load(spec.label)
        return replace(loaded, optimum=files.stated_optimum(code.module, spec))


def _name_of_model(module: ModuleType, file: str) -> str | None:
    names = [name for name in ("model", "opti", "problem") if _is_whole(getattr(module, name, None))]
    # Pyomo's rules are often named `objective` and `constraints` too.
    if not files.absent_names(module) and (not names or _has_plain_objective(module)):
        return None
    if not names and (others := [name for name, value in vars(module).items() if _is_whole(value)]):
        raise InputError(
            f"{file} defines {others[0]}, which is not read: the name is problem, model or opti."
        )
    if len({id(getattr(module, name)) for name in names}) > 1:
        raise InputError(f"{file} defines both {names[0]} and {names[1]}, and may have only one")
    return names[0] if names else None


def _has_plain_objective(module: ModuleType) -> bool:
    try:
        shaped(module.objective(start_vector(module.x0, "")), (), "")
    except Exception as error:
        return is_undefined(error)
    return True


def _model_of_size(module: ModuleType, name: str, file: str, spec: ProblemSpec) -> Any:
    model = files.call_start(module, file, spec) if spec.sizes else getattr(module, name)
    if not _is_whole(model):
        raise InputError(f"{file}: start() must return the {name} for its sizes")
    return model


def _as_a_file(problem: Problem | SimpleNamespace) -> ModuleType:
    """So that it gets the same checks, and the derivatives that it lacks."""
    module = ModuleType(OBJECT_NAME)
    if isinstance(problem, SimpleNamespace):
        vars(module).update(vars(problem))
        return module
    # Finite differences remember what they have seen, so the bare functions are taken from under them.
    functions = {name: getattr(problem, name) for name in FUNCTIONS if name not in problem.differenced}
    vars(module).update(
        {name: one.function if isinstance(one, Differenced) else one for name, one in functions.items()},
        x0=problem.x0,
        bounds=list(zip(problem.lower, problem.upper, strict=True)),
        constraint_bounds=list(zip(problem.constraint_lower, problem.constraint_upper, strict=True)) or None,
    )
    return module
