"""Performance profiles as Dolan and Moré define them, data profiles, and the ratios between two solvers."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, inf, log2

from csf_bench.records.run import Contender, Instance
from csf_bench.report.comparison import Comparison, have_one_minimum


@dataclass(frozen=True)
class Profile:
    # The problems that every one of these solvers ran, those that none solved included.
    problems: int
    # For each solver, its cost on each problem, ascending; inf where it failed. In a performance profile the
    # cost is over the best solver's.
    ratios: dict[Contender, list[float]]

    def fraction(self, contender: Contender, factor: float) -> float:
        """The share of the problems that the solver solved within this cost."""
        return bisect_right(self.ratios[contender], min(factor, 1e300)) / self.problems

    def telling_end(self) -> float:
        """A factor that leaves out the worst tenth of the runs that lost, if they lie far beyond the rest."""
        losses = sorted(ratio for ratios in self.ratios.values() for ratio in ratios if 1 < ratio < inf)
        usual = losses[int(0.9 * len(losses)) - 1] if len(losses) > 1 else 2.0
        return min(max([2.0, *losses]) ** 1.06, 2.0 ** (ceil(log2(usual)) + 1))

    @property
    def start(self) -> float:
        """1, unless a cost is less."""
        return min([1.0, *(ratios[0] for ratios in self.ratios.values() if ratios)])

    def corners(self, contender: Contender) -> list[tuple[float, float]]:
        """Where the curve starts or rises, and to what."""
        places = sorted({self.start, *(ratio for ratio in self.ratios[contender] if ratio < inf)})
        return [(place, self.fraction(contender, place)) for place in places]


@dataclass(frozen=True)
class Costs:
    """One measure on the problems for which all these solvers have it; inf where one failed."""

    contenders: Sequence[Contender]
    rows: dict[Instance, list[float]]
    # The problems that are left out, because the solvers reached different minima.
    other_minima: int = 0

    def performance_profile(self) -> Profile:
        return self._profile(
            [[cost / min(row) if cost < inf else inf for cost in row] for row in self.rows.values()]
        )

    def data_profile(self) -> Profile:
        return self._profile(list(self.rows.values()))

    def in_simplex_gradients(self) -> "Costs":
        """In units of n + 1."""
        rows = {key: [cost / ((key.n or 0) + 1) for cost in row] for key, row in self.rows.items()}
        return Costs(self.contenders, rows, self.other_minima)

    def log_ratios(self) -> list[tuple[Instance, float]]:
        """log₂ of the first solver's cost over the second's, ascending, where either solved the problem."""
        ratios = [
            (instance, log2(one) - log2(other))
            for instance, (one, other) in self.rows.items()
            if min(one, other) < inf
        ]
        return sorted(ratios, key=lambda item: item[1])

    def _profile(self, rows: list[list[float]]) -> Profile:
        return Profile(
            len(rows), dict(zip(self.contenders, map(sorted, zip(*rows, strict=True)), strict=True))
        )


def with_measure(comparison: Comparison, measure: str) -> list[Contender]:
    """All but the solvers that solved problems and have no such figure, or never use what it counts."""
    contenders = []
    for contender in (one for one in comparison.contenders if not comparison.never_uses(one, measure)):
        solved = [run for run in comparison.runs_of(contender).values() if run.solved]
        if not solved or any(run.value(measure) is not None for run in solved):
            contenders.append(contender)
    return contenders


def costs_of(comparison: Comparison, measure: str, contenders: Sequence[Contender]) -> Costs:
    rows, other_minima = {}, 0
    for instance in comparison.instances if contenders else ():
        runs = [run for one in contenders if (run := comparison.runs[instance].get(one))]
        if len(runs) < len(contenders) or any(run.solved and run.value(measure) is None for run in runs):
            continue
        if have_one_minimum(runs):
            rows[instance] = [comparison.cost(run, measure) if run.solved else inf for run in runs]
        else:
            other_minima += 1
    return Costs(contenders, rows, other_minima)


def comparable_costs(comparison: Comparison, measure: str) -> list[Costs]:
    """A typed solver that would shrink the measured ones' profile joins them in a second, smaller one."""
    everyone = with_measure(comparison, measure)
    measured = [contender for contender in everyone if comparison.is_refereed(contender)]
    size = len(costs_of(comparison, measure, measured).rows) if 0 < len(measured) < len(everyone) else 0
    whole = [
        contender
        for contender in everyone
        if not size
        or contender in measured
        or len(costs_of(comparison, measure, [*measured, contender]).rows) == size
    ]
    found = [
        costs_of(comparison, measure, group)
        for group in ([whole, everyone] if whole != everyone else [whole])
    ]
    return [
        costs
        for costs in found
        if any(min(row) < inf for row in costs.rows.values()) or (costs.rows and measured)
    ]


def performance_profile(comparison: Comparison, measure: str) -> Profile | None:
    """None if no problem can be compared."""
    found = comparable_costs(comparison, measure)
    return found[0].performance_profile() if found else None
