"""The shifted geometric mean of the times, with failures charged the limit, as in Mittelmann's benchmarks."""

from math import expm1, log1p
from statistics import fmean
from typing import NamedTuple

from csf_bench.records.run import Contender
from csf_bench.report.comparison import Comparison, problem_words


class Charge(NamedTuple):
    # In seconds. Without a limit, that of the stored runs serves.
    shift: float = 10.0
    limit: float | None = None


DEFAULT_CHARGE = Charge()


class ShiftedMeans(NamedTuple):
    means: dict[Contender, float]
    limit: float | None
    note: str


def shifted_means(comparison: Comparison, charge: Charge) -> ShiftedMeans:
    """For the solvers that have times, over the problems that they all ran. It needs a limit."""
    timed = []
    for contender in comparison.contenders:
        runs = comparison.runs_of(contender).values()
        if any(run.time is not None for run in runs) and all(
            run.time is not None for run in runs if run.solved
        ):
            timed.append(contender)
    # A typed table of a few problems must not shrink the mean of the measured solvers.
    measured = [contender for contender in timed if comparison.is_refereed(contender)] or timed
    by_instance = {key: row for key, row in comparison.runs.items() if measured and row.keys() >= {*measured}}
    rows = list(by_instance.values())
    timed = [contender for contender in timed if rows and all(contender in row for row in rows)]
    runs_used = [row[contender] for row in rows for contender in timed]
    limit = charge.limit or max(
        (run.origin.options["timeout"] or 0 for run in runs_used if run.origin.options), default=0
    )
    if not (timed and limit):
        return ShiftedMeans({}, None, "")

    def mean(contender: Contender) -> float:
        times = [row[contender].value("time") if row[contender].solved else limit for row in rows]
        return float(f"{charge.shift * expm1(fmean(log1p(time / charge.shift) for time in times)):.6g}")

    note = (
        f"The shifted mean is the geometric mean of the times on {problem_words(by_instance)}, with a "
        f"shift of {charge.shift:g} s and each failure charged the limit of {limit:g} s."
    )
    return ShiftedMeans({contender: mean(contender) for contender in timed}, limit, note)
