"""A user's solver: `def solve(problem, **options)`, returning x or a result that holds it."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from csf_bench.common.checked import signature_of
from csf_bench.common.errors import InputError
from csf_bench.common.words import did_you_mean
from csf_bench.method.driver import Algorithm3
from csf_bench.problem import KINDS, Problem
from csf_bench.runner.adapters.interface import Answer, Settings, Solver
from csf_bench.runner.adapters.ours import of_variant
from csf_bench.runner.adapters.user_result import read_result
from csf_bench.sources.usercode.loading import UserCode
from csf_bench.sources.usercode.option_names import only_options_read, option_names


def load(code: UserCode, name: str, label: str) -> Solver:
    path, module, user_object = code.location
    with code.namespace:
        function = getattr(code.module, name, None)
    origin, name = (label, "it") if user_object else (module or path.name, name)
    if not callable(function):
        raise InputError(f"{origin} has no function {name}; write `def {name}(problem, **options)`")
    if isinstance(function, Algorithm3):
        variant = of_variant(function, origin if user_object else f"{origin}:{name}")
        return replace(variant, solve=code.namespace.around(variant.solve))
    accepted = signature_of(function).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    # A function that only passes its options on to another might not survive a new one.
    mentioned = option_names(code.namespace.sources.values(), name) if takes_any else None
    if user_object and takes_any:
        mentioned = frozenset(map(str, getattr(getattr(function, "__code__", None), "co_consts", ())))
    takes_seed = "seed" in accepted or "seed" in (mentioned or ())

    def solve(problem: Problem, settings: Settings) -> Answer:
        common = {"hessian": settings.hessian, "tol": settings.tol, "max_iter": settings.max_iter}
        options = {key: value for key, value in common.items() if takes_any or key in accepted}
        if takes_seed:
            options["seed"] = settings.seed
        options |= settings.typed_parameters()
        with code.namespace:
            return read_result(function(problem, **options), problem.n, settings.max_iter)

    def check(settings: Settings) -> None:
        read = only_options_read(function) if takes_any else frozenset[str]()
        if read is not None and (unknown := sorted(settings.parameters.keys() - accepted.keys() - read)):
            raise InputError(
                f"{origin}: {name} takes no {unknown[0]}.{did_you_mean(unknown[0], [*accepted, *read])} "
                f"To set it for another solver alone, write SOLVER.{unknown[0]}."
            )

    handles = _handles(getattr(function, "handles", ()), f"{origin}: {name}.handles")
    warm_up = code.namespace.around(getattr(function, "warm_up", lambda: None))
    return Solver(solve, handles, check, warm_up, takes_any or "tol" in accepted, takes_seed)


def _handles(declared: Any, what: str) -> frozenset[str]:
    words = declared if isinstance(declared, Collection) and not isinstance(declared, str) else [declared]
    handles = frozenset(str(word).casefold() for word in words)
    if unknown := sorted(handles - KINDS):
        raise InputError(f'{what} may hold "bounds" and "inequalities", but not {unknown[0]!r}')
    return handles
