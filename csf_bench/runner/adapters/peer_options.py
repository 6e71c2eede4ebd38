"""Trial runs of a peer on a tiny problem: to warm it up, and to try options, which only it knows."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from csf_bench.common.errors import InputError, casadis_words
from csf_bench.common.sparsity import find_structure
from csf_bench.runner.adapters.interface import Answer, Settings, Solve, tiny_problem

# From a solver's name and an option's: bool, int, float or str; or None if only a trial can tell.
KindOf = Callable[[str, str], type | None]


def warm_up(solve: Solve, hessian: str) -> None:
    _trial(solve, Settings(hessian))


def check_options(name: str, solve: Solve, kind_of: KindOf, settings: Settings) -> None:
    """A peer may take 2.5 for 2, or any word for true, so the kind of each value is tested first."""
    for option, value in settings.typed_parameters().items():
        try:
            if not (cause := _wrong_kind(kind_of(name, option), value)):
                with warnings.catch_warnings():
                    warnings.filterwarnings("error", "Unknown solver options")
                    answer = _trial(
                        solve, replace(settings, parameters={option: settings.parameters[option]})
                    )
                cause = answer.message if answer.status == "error" else None
        except Exception as error:
            cause = casadis_words(error)
        if cause:
            raise InputError(f"{name} does not take {option}={settings.parameters[option]}: {cause}")


def _wrong_kind(kind: type | None, value: Any) -> str | None:
    is_number = type(value) in (int, float)
    if kind is bool and value not in (False, True):
        return "it is true or false"
    if kind is int and not (is_number and float(value).is_integer()):
        return "it is a whole number"
    if kind is float and not is_number:
        return "it is a number"
    return None


def _trial(solve: Solve, settings: Settings) -> Answer:
    problem = tiny_problem()
    return solve(problem, replace(settings, structure=find_structure(problem, settings.hessian == "exact")))
