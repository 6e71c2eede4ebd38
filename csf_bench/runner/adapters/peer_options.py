"""Trial runs of a peer on a tiny problem: to warm it up, and to try options, which only it knows."""

import warnings
from dataclasses import replace

from csf_bench.common.errors import InputError, casadis_words
from csf_bench.common.sparsity import find_structure
from csf_bench.runner.adapters.interface import Answer, Settings, Solve, tiny_problem


def warm_up(solve: Solve, hessian: str) -> None:
    _trial(solve, Settings(hessian))


def check_options(name: str, solve: Solve, settings: Settings) -> None:
    for option, value in settings.parameters.items():
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", "Unknown solver options")
                answer = _trial(solve, replace(settings, parameters={option: value}))
            cause = answer.message if answer.status == "error" else None
        except Exception as error:
            cause = casadis_words(error)
        if cause:
            raise InputError(f"{name} does not take {option}={value}: {cause}")


def _trial(solve: Solve, settings: Settings) -> Answer:
    problem = tiny_problem()
    return solve(problem, replace(settings, structure=find_structure(problem, settings.hessian == "exact")))
