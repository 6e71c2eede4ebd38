"""Each solver beside a reference, with the problem as the unit."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import fsum, log
from typing import Any, NamedTuple

from csf_bench.common.errors import InputError
from csf_bench.records.minima import lower_minimum
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.estimates import geometric_mean, split_p_value
from csf_bench.report.selection import named_contenders

ALL = "all"
COSTS_BY_MERIT = ("points", "nf", "ng", "iter", "time")
# Those of the frame, the CSV file and the JSON.
CONTRAST_COLUMNS = (
    *("solver", "reference", "group", "problems", "both"),
    *("only_solver", "only_reference", "p_solved", "ratio", "low", "high"),
    *("lower_solver", "lower_reference"),
)


class Grouping(NamedTuple):
    # As in "grouped by size".
    words: str
    # The instances of each group, in the order of the rows. An instance may be in several.
    groups: Mapping[str, Sequence[Instance]]


Grouper = Callable[[Comparison], Grouping]
ProblemKey = tuple[Any, ...]
# For each problem: how much more often the solver is ahead than the reference.
Leads = dict[ProblemKey, int]


@dataclass(frozen=True)
class Contrast:
    solver: Contender
    reference: Contender
    group: str
    # That both ran, and that both solved from some start.
    problems: int
    both: int
    # That one solved alone, or more often.
    only_solver: int
    only_reference: int
    p_solved: float
    # That both solved, and on which that one reached the lower minimum, or did so more often.
    lower_solver: int
    lower_reference: int
    # That are left out, because one of the two does not take them.
    unsupported: int
    # The solver's cost over the reference's, on so many problems at the same minimum.
    measured: int
    ratio: float | None
    low: float | None
    high: float | None


class Conclusions(NamedTuple):
    # First over all the problems, and then for each group.
    contrasts: list[Contrast]
    measure: str
    grouping: Grouping | None


def contrast(
    comparison: Comparison,
    solver: Contender,
    reference: Contender,
    measure: str,
    instances: Collection[Instance] | None = None,
    group: str = ALL,
) -> Contrast:
    solving: Leads = defaultdict(int)
    lowness: Leads = defaultdict(int)
    untaken = set()
    for problem, ours, theirs in paired_runs(comparison, solver, reference, instances):
        if "unsupported" in (ours.status, theirs.status):
            untaken.add(problem)
            continue
        solving[problem] += ours.solved - theirs.solved
        if ours.solved and theirs.solved:
            lowness[problem] += lower_minimum(ours, theirs)
    logs = log_ratios(comparison, solver, reference, measure, instances)
    only_solver, only_reference = _split(solving)
    lower_solver, lower_reference = _split(lowness)
    return Contrast(
        solver,
        reference,
        group,
        problems=len(solving),
        both=len(lowness),
        only_solver=only_solver,
        only_reference=only_reference,
        p_solved=split_p_value(only_solver, only_reference),
        lower_solver=lower_solver,
        lower_reference=lower_reference,
        unsupported=len(untaken - solving.keys()),
        measured=len(logs),
        **geometric_mean(list(logs.values()))._asdict(),
    )


def paired_runs(
    comparison: Comparison, solver: Contender, reference: Contender, instances: Collection[Instance] | None
) -> Iterator[tuple[ProblemKey, Run, Run]]:
    ours, theirs = comparison.runs_of(solver), comparison.runs_of(reference)
    for one in ours if instances is None else instances:
        if one in ours and one in theirs:
            yield comparison.problems[one], ours[one], theirs[one]


def log_ratios(
    comparison: Comparison,
    solver: Contender,
    reference: Contender,
    measure: str,
    instances: Collection[Instance] | None = None,
) -> dict[ProblemKey, float]:
    """Of the solver's cost over the reference's: for each problem, the mean over its pairs at one minimum."""
    if any(comparison.never_uses(one, measure) for one in (solver, reference)):
        return {}
    logs = defaultdict(list)
    for problem, ours, theirs in paired_runs(comparison, solver, reference, instances):
        has_costs = all(run.solved and run.value(measure) is not None for run in (ours, theirs))
        if has_costs and not lower_minimum(ours, theirs):
            logs[problem].append(log(comparison.cost(ours, measure) / comparison.cost(theirs, measure)))
    return {problem: fsum(values) / len(values) for problem, values in logs.items()}


def _split(leads: Leads) -> tuple[int, int]:
    return sum(lead > 0 for lead in leads.values()), sum(lead < 0 for lead in leads.values())


def conclusions_of(
    comparison: Comparison, reference: str | None, measure: str | None, grouper: Grouper | None = None
) -> Conclusions:
    references = _references(comparison, reference)
    measure = measure or _default_measure(comparison, references)
    grouping = grouper(comparison) if grouper else None
    others = [one for one in comparison.contenders if one not in references]
    pairs = [(one, _counterpart(one, references)) for one in others]
    groups: dict[str, Sequence[Instance] | None] = {ALL: None, **(grouping.groups if grouping else {})}
    found = (contrast(comparison, *pair, measure, groups[group], group) for group in groups for pair in pairs)
    return Conclusions([one for one in found if one.problems or one.group == ALL], measure, grouping)


def _references(comparison: Comparison, word: str | None) -> list[Contender]:
    """A solver in all its Hessian modes and with all its tolerances. By default it is the first one."""
    everyone = comparison.contenders
    if len(everyone) < 2:
        raise InputError(f"a comparison needs two solvers, and the inputs have only {everyone[0].label}")
    if word is None:
        found = [one for one in everyone if one.name == everyone[0].name]
        return found if len(found) < len(everyone) else found[:1]
    swept = [one for one in everyone if _without_marks(one.solver).casefold() == word.strip().casefold()]
    # A solver that was renamed goes by its first name too.
    renamed = [
        one
        for one in everyone
        if comparison.first_run(one).appearance.first_name.casefold() == word.strip().casefold()
    ]
    found = named_contenders(word, everyone, "--reference", swept or renamed)
    if len(found) == len(everyone):
        raise InputError(f"--reference {word} fits every solver; name one, as in {found[0].label!r}")
    return found


def _default_measure(comparison: Comparison, references: Sequence[Contender]) -> str:
    """The first that the reference and another solver have. A typed table or an executable has no points."""

    def has(contender: Contender, measure: str) -> bool:
        return any(run.value(measure) is not None for run in comparison.runs_of(contender).values())

    others = [one for one in comparison.contenders if one not in references]

    def sides_with(measure: str) -> int:
        return sum(any(has(one, measure) for one in side) for side in (references, others))

    return max(COSTS_BY_MERIT, key=sides_with)


def _counterpart(solver: Contender, references: Sequence[Contender]) -> Contender:
    """The one that is most like it."""

    def likeness(reference: Contender) -> tuple[bool, ...]:
        return (
            reference.hessian == solver.hessian,
            (reference.hessian == "exact") == (solver.hessian == "exact"),
            _marks(reference) == _marks(solver),
        )

    best = max(references, key=likeness)
    if rivals := [one for one in references if likeness(one) == likeness(best) and one.name != best.name]:
        raise InputError(
            f"{solver.label} could be compared with {best.label} or with {rivals[0].label}; "
            "give --reference one of these names"
        )
    return best


def swept_name(contender: Contender) -> str | None:
    """For one of the variants of a sweep, the name that they share."""
    name = _without_marks(contender.solver)
    return name if name != contender.solver else None


def _without_marks(solver: str) -> str:
    return re.sub(r"\[.*\]$", "", solver)


def _marks(contender: Contender) -> tuple[str, str]:
    """What a sweep, or a difference in its options, adds to its name."""
    return contender.solver.removeprefix(_without_marks(contender.solver)), contender.variant
