"""How often the interval of `compare` covers a known ratio, and how often equal solvers seem to differ."""

from collections.abc import Callable, Iterator
from math import log
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from benchmarks.common import publish, table
from csf_bench.problem import Vector
from csf_bench.records.run import Run
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.choice import choice_among
from csf_bench.report.conclusions.contrast import Contrast, contrast
from csf_bench.report.conclusions.estimates import SOLVED_SIGNIFICANCE
from csf_bench.report.conclusions.wording import cheaper
from csf_bench.report.tables.table import Value

TRIALS, STARTS, RATIO = 4000, 5, 0.8
# The standard deviations of the logarithms: of a problem's cost, of a solver's luck on a problem, and of its
# luck from one start. So the starts of a problem have the correlation 0.8.
OF_A_PROBLEM, OF_A_SOLVER, OF_A_START = 1.5, 0.6, 0.3
# The chance that a solver fails on a problem from every start.
FAILURE = 0.1

Luck = Callable[[Generator, int], Vector]
VARIANTS, PROBLEMS_OF_A_CHOICE, TRIALS_OF_A_CHOICE = 40, 60, 400
# The spread of the logarithm of a variant's cost on one problem.
OF_A_VARIANT = 0.3


def normal(random: Generator, count: int) -> Vector:
    return random.standard_normal(count)


def long_tailed(random: Generator, count: int) -> Vector:
    """Now and then a solver takes ten times as long as it should."""
    return random.exponential(size=count) - 1


class Scenario(NamedTuple):
    words: str
    solver: Luck
    reference: Luck


SCENARIOS = (
    Scenario("Log-normal costs", normal, normal),
    Scenario("Both have a long tail", long_tailed, long_tailed),
    Scenario("Only one has a long tail", long_tailed, lambda random, count: normal(random, count) / 3),
)


def measure() -> None:
    rows: list[list[Value]] = []
    for scenario in SCENARIOS:
        for problems in (12, 100):
            shares = coverage(scenario, problems, TRIALS), false_claims(scenario, problems, TRIALS)
            rows.append([scenario.words, problems, *(f"{share:.1%}" for share in shares)])
    publish("intervals", table(["Costs", "Problems", "Covers the truth", "Claims a difference"], rows))
    rows = [
        [words, *(f"{share:.1%}" for share in choices(ratio, TRIALS_OF_A_CHOICE))]
        for words, ratio in (("Equal to the others", 1.0), ("A fifth cheaper", 0.8))
    ]
    publish(
        "choice",
        table(["The first variant is", "The chosen one is called better", "It is named the best"], rows),
    )


def choices(ratio: float, trials: int) -> tuple[float, float]:
    """How often the chosen variant is called better than the reference, and the first one the best."""
    random, names = np.random.default_rng(0), ["reference", *(f"variant[{k}]" for k in range(VARIANTS))]
    runs = [
        Run(problem=f"P{k}", solver=name, solved=True) for name in names for k in range(PROBLEMS_OF_A_CHOICE)
    ]
    comparison, better, first = Comparison(runs), 0, 0
    reference, *variants = (run.contender for run in runs[::PROBLEMS_OF_A_CHOICE])
    for _ in range(trials):
        logs = random.standard_normal(PROBLEMS_OF_A_CHOICE) + OF_A_VARIANT * random.standard_normal(
            (len(names), PROBLEMS_OF_A_CHOICE)
        )
        logs[1] += log(ratio)
        for run, cost in zip(runs, np.exp(logs).ravel().tolist(), strict=True):
            run.time = cost
        found = choice_among(comparison, variants, reference, "time")
        better, first = better + (cheaper(found.contrast) > 0), first + (found.best == variants[0])
    return better / trials, first / trials


def coverage(scenario: Scenario, problems: int, trials: int) -> float:
    found = _trials(scenario, problems, RATIO, trials)
    return sum((one.low or 0) <= RATIO <= (one.high or 0) for one in found) / trials


def false_claims(scenario: Scenario, problems: int, trials: int) -> float:
    """Of either kind, in cost or in the problems solved, where the true ratio is 1."""
    found = _trials(scenario, problems, 1.0, trials)
    return sum(cheaper(one) != 0 or one.p_solved < SOLVED_SIGNIFICANCE for one in found) / trials


def _trials(scenario: Scenario, problems: int, ratio: float, trials: int) -> Iterator[Contrast]:
    random = np.random.default_rng([problems, round(100 * ratio)])
    runs = {
        name: [
            Run(problem=f"P{k}", start=start, solver=name) for k in range(problems) for start in range(STARTS)
        ]
        for name in ("solver", "reference")
    }
    comparison = Comparison(runs["solver"] + runs["reference"])
    for _ in range(trials):
        hardness = OF_A_PROBLEM * random.standard_normal(problems)
        for name, luck, shift in (
            ("solver", scenario.solver, log(ratio)),
            ("reference", scenario.reference, 0),
        ):
            of_problem = np.repeat(hardness + shift + OF_A_SOLVER * luck(random, problems), STARTS)
            costs = np.exp(of_problem + OF_A_START * random.standard_normal(of_problem.size))
            solved = np.repeat(random.random(problems) > FAILURE, STARTS)
            for run, cost, is_solved in zip(runs[name], costs.tolist(), solved.tolist(), strict=True):
                run.time, run.solved = cost, is_solved
        yield contrast(comparison, runs["solver"][0].contender, runs["reference"][0].contender, "time")
