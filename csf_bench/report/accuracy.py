"""Moré and Wild's costs: the points until a solver first comes within a share of the best fall in f."""

from collections.abc import Callable, Mapping, Sequence
from math import inf

import numpy as np

from csf_bench.common.arrays import Matrix, Vector
from csf_bench.records.history import read_rows
from csf_bench.records.minima import sign_of
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.report.comparison import Comparison, count_words, is_executable
from csf_bench.report.figures.profiles import Costs

# A point that uses up the referee's tolerance can lie below the minimum, so f_L prefers those within this.
EXACTLY_FEASIBLE = 1e-10


def accuracy_costs(
    comparison: Comparison, accuracies: Sequence[float], warn: Callable[[str], None]
) -> dict[float, Costs]:
    """The histories are read one problem at a time. It is empty if no problem can be compared."""
    contenders = [
        one for one in comparison.contenders if any(map(_has_history, comparison.runs_of(one).values()))
    ]
    if others := [one.label for one in comparison.contenders if one not in contenders]:
        warn(f"The profiles by accuracy leave out {', '.join(others)}, for lack of a history.")
    rows: dict[float, dict[Instance, list[float]]] = {accuracy: {} for accuracy in accuracies}
    for instance in comparison.instances if contenders else ():
        if found := _falls(comparison.runs[instance], contenders):
            start, least, falls = found
            for accuracy, costs in rows.items():
                # An infeasible start may lie below the best f.
                goal = least + accuracy * abs(start - least)
                costs[instance] = [float(fall[fall[:, 1] <= goal, 0].min(initial=inf)) for fall in falls]
    used = len(rows[accuracies[0]])
    if contenders and used < len(comparison.instances):
        warn(
            f"The profiles by accuracy use the {used} of "
            f"{count_words(len(comparison.instances), comparison.instances)} on which every "
            "solver has a history, and f is finite at the start."
        )
    return {accuracy: Costs(contenders, costs) for accuracy, costs in rows.items() if used}


def _has_history(run: Run) -> bool:
    return run.history is not None and not is_executable(run)


def _falls(
    runs: Mapping[Contender, Run], contenders: Sequence[Contender]
) -> tuple[float, float, list[Matrix]] | None:
    """f₀ and f_L; and for each solver, the count and f at each feasible point that is its best so far."""
    start, falls, sign = None, [], sign_of(*runs.values())
    least = least_of_exact = inf
    for run in map(runs.get, contenders):
        if run is None or not _has_history(run) or (rows := read_rows(run)) is None:
            return None
        f, violations = sign * rows[:, 0], rows[:, 1]
        feasible_f = np.where((violations <= run.referee_tol) & np.isfinite(f), f, inf)
        # A feasible start counts towards the best f, but a solver has to evaluate it to be credited.
        falls.append(_record_lows(feasible_f[1:]))
        least = min(least, feasible_f.min(initial=inf))
        least_of_exact = min(least_of_exact, feasible_f[violations <= EXACTLY_FEASIBLE].min(initial=inf))
        if len(rows):
            start = f[0]
    if start is None or not np.isfinite(start):
        return None
    return start, least_of_exact if least_of_exact < inf else least, falls


def _record_lows(values: Vector) -> Matrix:
    lowest = np.minimum.accumulate(np.append(inf, values))
    places = np.flatnonzero(lowest[1:] < lowest[:-1])
    return np.column_stack([places + 1.0, values[places]])
