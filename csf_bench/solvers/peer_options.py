"""Only a peer knows its own options, so they are tried on a tiny problem before anything is run."""

import re
import warnings
from dataclasses import replace

import numpy as np

from csf_bench.common.errors import InputError
from csf_bench.problem import complete_problem
from csf_bench.solvers.interface import Settings, Solve
from csf_bench.solvers.structure import find_structure


def check_options(name: str, solve: Solve, settings: Settings) -> None:
    problem = complete_problem(np.ones(2), 1, lambda x: float(x @ x), lambda x: x[:1] - 2)
    structure = find_structure(problem, settings.hessian == "exact")
    for option, value in settings.parameters.items():
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("error", "Unknown solver options")
                answer = solve(problem, replace(settings, structure=structure, parameters={option: value}))
            cause = answer.message if answer.status == "error" else None
        except Exception as error:
            # casadi gives the places in its own source first.
            cause = re.sub(r"^.*\.[ch]pp:\d+: ?", "", f"\n{error}".splitlines()[-1]) or type(error).__name__
        if cause:
            raise InputError(f"{name} does not take {option}={value}: {cause}")
