"""Moré and Wild's costs: the points until a solver first comes within a share of the best fall in f."""

from collections.abc import Callable, Mapping, Sequence
from math import inf

import numpy as np

from csf_bench.common.arrays import Matrix, Vector
from csf_bench.records.history import read_rows
from csf_bench.records.minima import sign_of
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.report.comparison import Comparison, is_executable
from csf_bench.report.figures.profiles import Costs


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
            start, falls = found
            least = min(fall[:, 1].min(initial=inf) for fall in falls)
            for accuracy, costs in rows.items():
                # An infeasible start may lie below the best f.
                goal = least + accuracy * abs(start - least)
                costs[instance] = [float(fall[fall[:, 1] <= goal, 0].min(initial=inf)) for fall in falls]
    used = len(rows[accuracies[0]])
    if contenders and used < len(comparison.instances):
        warn(
            f"The profiles by accuracy use the {used} of {len(comparison.instances)} problems on which "
            "every solver has a history, and f is finite at the start."
        )
    return {accuracy: Costs(contenders, costs) for accuracy, costs in rows.items() if used}


def _has_history(run: Run) -> bool:
    return run.history is not None and not is_executable(run)


def _falls(
    runs: Mapping[Contender, Run], contenders: Sequence[Contender]
) -> tuple[float, list[Matrix]] | None:
    """f at the start; and for each solver, the count and f at each feasible point that is its best so far."""
    start, falls, sign = None, [], sign_of(*runs.values())
    for run in map(runs.get, contenders):
        if run is None or not _has_history(run) or (rows := read_rows(run)) is None:
            return None
        is_feasible = (rows[:, 1] <= run.referee_tol) & np.isfinite(rows[:, 0])
        falls.append(_record_lows(np.where(is_feasible, sign * rows[:, 0], inf)[1:]))
        if len(rows):
            start = sign * rows[0, 0]
            # A feasible start counts towards the best f, but a solver has to evaluate it to be credited.
            falls[-1] = np.vstack([falls[-1], [inf, start]]) if is_feasible[0] else falls[-1]
    return (start, falls) if start is not None and np.isfinite(start) else None


def _record_lows(values: Vector) -> Matrix:
    lowest = np.minimum.accumulate(np.append(inf, values))
    places = np.flatnonzero(lowest[1:] < lowest[:-1])
    return np.column_stack([places + 1.0, values[places]])
