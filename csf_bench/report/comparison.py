"""Records arranged for comparison: one row for each problem instance, one column for each solver."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from math import inf
from typing import Any

from csf_bench.common.spelling import asked_marks, natural_order
from csf_bench.common.statuses import NO_SOLUTION, SOLVED_VERDICTS
from csf_bench.common.words import counted
from csf_bench.records.minima import lower_minimum, misses_optimum, sign_of
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.records.schema import COUNTS, EXTRA, TIMES
from csf_bench.report.tables.tex_names import with_tex

# More columns than this are shown one Hessian at a time.
PANEL_LIMIT = 6
# Seconds in the last digit of the time that IPOPT logs.
LOG_RESOLUTION = 1e-3
# In a mean or a ratio, a time of zero is at most so many seconds.
LEAST_TIME = 1e-6
BUILT_IN = ("csf-plus", "ipopt", "uno-filtersqp", "csf", "uno-funnelsqp", "trust-constr", "slsqp")


def instance_order(instance: Instance) -> tuple[Any, ...]:
    return (
        natural_order(instance.problem),
        instance.formulation,
        instance.n or 0,
        instance.m or 0,
        instance.definition,
        instance.start,
        condition_order(instance.condition),
        instance.seed or 0,
        instance.repeat,
    )


def condition_order(condition: str) -> tuple[list[float], str]:
    """The least noise first."""
    return sorted(map(float, re.findall(r"=(\d+\.?\d*(?:e[-+]?\d+)?)", condition)), reverse=True), condition


def problems_of(instances: Collection[Instance]) -> dict[Instance, tuple[Any, ...]]:
    """The unit of evidence for each. Another start, repeat, formulation or noise is not another problem."""
    sizes: dict[tuple[str, str], set[tuple[int, int]]] = defaultdict(set)
    for one in instances:
        sizes[one.problem, one.formulation].add((one.n or 0, one.m or 0))
    # Slacks and alterations change the size, so each size goes by its rank among those of its formulation.
    ranks = {key: {size: rank for rank, size in enumerate(sorted(own))} for key, own in sizes.items()}
    return {
        one: (one.problem, ranks[one.problem, one.formulation][one.n or 0, one.m or 0]) for one in instances
    }


def problem_count(instances: Collection[Instance]) -> int:
    return len(set(problems_of(instances).values()))


def problem_words(instances: Collection[Instance]) -> str:
    """How many problems these are, with their starts, their repeats and what the solvers saw of them."""
    starts: dict[tuple[Any, ...], set[Any]] = defaultdict(set)
    formulations: dict[tuple[Any, ...], set[Any]] = defaultdict(set)
    repeats: Counter[tuple[Any, ...]] = Counter()
    for one, problem in problems_of(instances).items():
        start = one.start, one.seed if one.start else None
        starts[problem].add(start)
        formulations[problem].add((one.formulation, one.definition))
        repeats[problem, start, one.formulation, one.definition, one.condition] += 1
    words, counts = counted(len(starts), "problem"), set(map(len, starts.values()))
    if max(counts, default=1) > 1:
        words += f" from {'up to ' if len(counts) > 1 else ''}{max(counts)} starts"

    conditions = {instance.condition for instance in instances}
    is_noise = all(re.fullmatch(r"(noise [^,]*)?", one) for one in conditions)
    kind = "levels of noise" if is_noise else "conditions"
    details = [f"{len(conditions)} {kind}" if len(conditions) > 1 else "".join(conditions)]
    if (most := max(map(len, formulations.values()), default=1)) > 1:
        details.append(f"{most} formulations")
    if (most := max(repeats.values(), default=1)) > 1:
        details.append(f"{most} repeats")
    return f"{words} ({'; '.join(filter(None, details))})" if any(details) else words


def count_words(count: int, instances: Collection[Instance]) -> str:
    """For a number of these instances: they are called problems only if each is one."""
    return counted(count, "problem" if problem_count(instances) == len(instances) else "run")


class Comparison:
    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs: dict[Instance, dict[Contender, Run]] = {}
        for run in _without_unused_hessians(_with_like_times(_with_sizes(list(runs)))):
            self.runs.setdefault(run.instance, {})[run.contender] = run
        # A selection gives its runs the ranks in which it wants them.
        ranks = {
            contender: run.appearance.solver_rank
            for row in self.runs.values()
            for contender, run in row.items()
        }
        self.contenders = sorted(ranks, key=lambda other: (ranks[other], other.order()))
        self.instances = sorted(
            self.runs,
            key=lambda instance: (
                next(iter(self.runs[instance].values())).appearance.problem_rank,
                instance_order(instance),
            ),
        )
        self._runs_of: dict[Contender, dict[Instance, Run]] = {contender: {} for contender in self.contenders}
        for instance in self.instances:
            for contender, run in self.runs[instance].items():
                self._runs_of[contender][instance] = run
        self._least_costs: dict[str, float] = {}

    def runs_of(self, contender: Contender) -> dict[Instance, Run]:
        return self._runs_of.get(contender, {})

    def first_run(self, contender: Contender) -> Run:
        return next(iter(self.runs_of(contender).values()))

    def name(self, contender: Contender) -> str:
        """For a table or a figure: it carries the solver's name in LaTeX, if it has one."""
        tex = contender in self._runs_of and self.first_run(contender).appearance.tex_name
        if not tex:
            return contender.name
        namesakes = {
            other.variant for other in self.contenders if self.first_run(other).appearance.tex_name == tex
        }
        if contender.variant and len(namesakes) > 1:
            return f"{with_tex(contender.solver, tex)} [{contender.variant}]"
        return with_tex(contender.name, tex)

    def needs_hessian(self, contender: Contender) -> bool:
        """Whether only that tells it from another."""
        return bool(contender.hessian) and sum(other.name == contender.name for other in self.contenders) > 1

    def heading(self, contender: Contender) -> str:
        name = self.name(contender)
        return f"{name} ({contender.hessian})" if self.needs_hessian(contender) else name

    def is_refereed(self, contender: Contender) -> bool:
        return all(run.is_refereed for run in self.runs_of(contender).values())

    @cached_property
    def problems(self) -> dict[Instance, tuple[Any, ...]]:
        return problems_of(self.instances)

    def at_higher_minimum(self, instance: Instance, run: Run) -> bool:
        if not run.solved:
            return False
        others = self.runs[instance].values()
        optimum = next((other.optimum for other in others if other.optimum is not None), None)
        if optimum is not None and misses_optimum(run, optimum, sign_of(*others)):
            return True
        # A point that the referee rejects may owe its f to a violation.
        accepted = (other for other in others if other.solved and not other.appearance.is_rejected)
        return any(lower_minimum(other, run) > 0 for other in accepted)

    def cost(self, run: Run, measure: str) -> float:
        """For a mean or a ratio, which cannot take a zero."""
        if (value := run.value(measure)) > 0:
            return value
        return (run.origin.resolutions or {}).get(measure) or self._least_cost(measure)

    def _least_cost(self, measure: str) -> float:
        """1 for a count. For any other measure it is less than all its other values."""
        if measure not in self._least_costs:
            values = [run.value(measure) or 0 for row in self.runs.values() for run in row.values()]
            is_count = measure not in TIMES and all(float(value).is_integer() for value in values)
            least = min((value for value in values if value > 0), default=LEAST_TIME)
            self._least_costs[measure] = (
                1 if is_count else min(least / 2, LEAST_TIME if measure in TIMES else inf)
            )
        return self._least_costs[measure]

    def never_uses(self, contender: Contender, measure: str) -> bool:
        """Whether it is a count of calls that this solver never makes, as NH is for one without Hessians."""
        values = {run.value(measure) for run in self.runs_of(contender).values()} - {None}
        return measure not in TIMES and values == {0}

    @property
    def solved_by(self) -> str:
        return self.first_run(self.contenders[0]).appearance.solved_by if self.contenders else ""

    @property
    def has_repeats(self) -> bool:
        return any(instance.repeat > 1 for instance in self.instances)

    @cached_property
    def by_condition(self) -> dict[str, "Comparison"]:
        """Runs under different noise are not summed up together."""
        groups: dict[str, list[Run]] = {}
        for instance in self.instances:
            groups.setdefault(instance.condition, []).extend(self.runs[instance].values())
        if len(groups) < 2:
            return {next(iter(groups), ""): self}
        return {name: Comparison(groups[name]) for name in sorted(groups, key=condition_order)}

    def panels(self) -> list[tuple[str, "Comparison"]]:
        """The whole, if it is small; otherwise a part for each Hessian, plus the solvers that name none."""
        hessians = list(
            dict.fromkeys(contender.hessian for contender in self.contenders if contender.hessian)
        )
        if len(self.contenders) <= PANEL_LIMIT or len(hessians) < 2:
            return [("", self)]
        runs = [run for instance in self.instances for run in self.runs[instance].values()]
        return [(name, Comparison(run for run in runs if (run.hessian or name) == name)) for name in hessians]


def misuses_hessian(run: Run) -> bool:
    """Whether it called the exact Hessian in a mode that stands for doing without."""
    return _calls_hessian(run) and run.hessian in ("bfgs", "sr1", "lbfgs")


def _calls_hessian(run: Run) -> bool:
    return bool(run.nh or run.nhp)


def was_tightened(run: Run) -> bool:
    return bool(run.final_tol and run.value("tol") and run.final_tol < run.tol)


def had_own_slacks(run: Run) -> bool:
    """Whether its solver was given slacks, in a problem that the others may have had as it stands."""
    return run.reformulate == "auto" and run.formulation.startswith("slacks")


def is_executable(run: Run) -> bool:
    return run.base_name.startswith("ampl:") and run.is_refereed


def _with_like_times(runs: Sequence[Run]) -> Sequence[Run]:
    """An executable's time is that of a whole process. Beside other solvers, only its log's is comparable."""
    if not any(run.time is not None and not is_executable(run) for run in runs):
        return runs
    return [_with_time_by_log(run) if is_executable(run) else run for run in runs]


def _with_time_by_log(run: Run) -> Run:
    origin = run.origin._replace(resolutions={"time": LOG_RESOLUTION})
    appearance = run.appearance._replace(has_time_by_log=True)
    return replace(run, time=run.value(f"{EXTRA}own_time"), origin=origin, appearance=appearance)


def have_one_minimum(runs: Iterable[Run]) -> bool:
    """Whether those that are solved all reached the same answer, so that their costs can be compared."""
    return not any(lower_minimum(*pair) for pair in combinations((run for run in runs if run.solved), 2))


def _without_unused_hessians(runs: Sequence[Run]) -> Sequence[Run]:
    """A user's solver that never called the Hessian has no exact mode, nor any other with the same runs."""
    modes: dict[str, dict[str, dict[Instance, Run]]] = {}
    for run in runs:
        if run.hessian and run.nh is not None and run.base_name not in BUILT_IN:
            modes.setdefault(run.contender.name, {}).setdefault(run.hessian, {})[run.instance] = run

    def counts(of_mode: Mapping[Instance, Run]) -> dict[Instance, list[Any]]:
        return {
            instance: [run.value(name) for name in ("solved", *COUNTS)] for instance, run in of_mode.items()
        }

    unused = {
        (name, mode)
        for name, found in modes.items()
        if any(run.nf or run.points for run in found.get("exact", {}).values())
        and not any(map(_calls_hessian, found["exact"].values()))
        for mode in found
        if counts(found[mode]) == counts(found["exact"])
    }
    if not unused:
        return runs
    return [replace(run, hessian="") if (run.contender.name, run.hessian) in unused else run for run in runs]


def _with_sizes(runs: Sequence[Run]) -> Sequence[Run]:
    """A run that failed before it knew its problem still belongs to the row of those that did."""

    def request(run: Run) -> tuple[Any, ...]:
        return run.problem, run.is_original, run.source, run.start, run.seed, *asked_marks(run.formulation)

    if all(run.n is not None for run in runs):
        return runs
    known = {request(run): run for run in runs if run.n is not None}
    return [
        replace(run, n=twin.n, m=twin.m, formulation=twin.formulation, reformulate=twin.reformulate)
        if run.n is None and run.is_refereed and (twin := known.get(request(run)))
        else run
        for run in runs
    ]


def failure_word(run: Run) -> str:
    """How an unsolved run ended, with what the referee made of its claim."""
    if run.verdict in SOLVED_VERDICTS and run.appearance.solved_by in NO_SOLUTION:
        return "solved"
    if run.is_saddle:
        return "saddle"
    if run.status in NO_SOLUTION and run.verdict:
        return f"{run.status} ({'confirmed' if run.verdict == run.status else 'false claim'})"
    return "false success" if run.status == "converged" else run.status or "failed"
