"""Performance profiles, as Dolan and Moré define them."""

from bisect import bisect_right
from dataclasses import dataclass
from math import inf

from csf_bench.report.comparison import Comparison, Contender
from csf_bench.report.summary import floored

# The name in file names -> the record's field, and its words.
MEASURES = {
    "points": ("points", "points evaluated"),
    "gradients": ("ng", "gradient evaluations"),
    "iterations": ("iter", "iterations"),
    "time": ("time", "time"),
}


@dataclass(frozen=True)
class Profile:
    # The problems that every one of these solvers ran, those that none solved included.
    problems: int
    # For each solver, its cost over the best solver's on each problem, ascending; inf where it failed.
    ratios: dict[Contender, list[float]]

    def fraction(self, contender: Contender, factor: float) -> float:
        """The share of the problems that the solver solved within this factor of the best."""
        return bisect_right(self.ratios[contender], min(factor, 1e300)) / self.problems


def performance_profile(comparison: Comparison, measure: str) -> Profile | None:
    """None if no problem can be compared.

    A solver that solved problems but has no such measure is left out.
    """
    contenders = []
    for contender in comparison.contenders:
        solved = [run for run in comparison.runs_of(contender).values() if run["solved"]]
        if not solved or any(run.get(measure) is not None for run in solved):
            contenders.append(contender)

    ratios: dict[Contender, list[float]] = {contender: [] for contender in contenders}
    problems = 0
    for row in comparison.runs.values():
        runs = [row[contender] for contender in contenders if contender in row]
        if len(runs) < len(contenders) or any(run["solved"] and run.get(measure) is None for run in runs):
            continue
        problems += 1
        costs = [floored(run[measure], measure) if run["solved"] else inf for run in runs]
        for contender, cost in zip(contenders, costs, strict=True):
            ratios[contender].append(cost / min(costs) if cost < inf else inf)
    if not (problems and contenders):
        return None
    return Profile(problems, {contender: sorted(values) for contender, values in ratios.items()})
