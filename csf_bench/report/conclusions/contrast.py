"""Each solver beside a reference, with the problem as the unit."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum, log
from typing import Any, NamedTuple

from csf_bench.common.errors import InputError
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.report.comparison import Comparison, problem_of
from csf_bench.report.conclusions.estimates import geometric_mean, split_p_value
from csf_bench.report.selection import named_contenders
from csf_bench.report.tables.summary import floored

ALL = "all"
COSTS_BY_MERIT = ("points", "nf", "ng", "iter", "time")
# Those of the frame, the CSV file and the JSON.
CONTRAST_COLUMNS = (
    *("solver", "reference", "group", "problems", "both"),
    *("only_solver", "only_reference", "p_solved", "ratio", "low", "high"),
)


class Grouping(NamedTuple):
    # As in "grouped by size".
    words: str
    # The instances of each group, in the order of the rows. An instance may be in several.
    groups: Mapping[str, Sequence[Instance]]


Grouper = Callable[[Comparison], Grouping]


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
    # The solver's cost over the reference's, on so many problems.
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
    instances: Iterable[Instance] | None = None,
    group: str = ALL,
) -> Contrast:
    ours, theirs = comparison.runs_of(solver), comparison.runs_of(reference)
    pairs = [
        (ours[one], theirs[one])
        for one in (ours if instances is None else instances)
        if one in ours and one in theirs
    ]
    return Contrast(solver, reference, group, *_figures(pairs, measure))


def _figures(pairs: Iterable[tuple[Run, Run]], measure: str) -> tuple[Any, ...]:
    leads: dict[tuple[Any, ...], int] = defaultdict(int)
    logs: dict[tuple[Any, ...], list[float]] = {}
    for ours, theirs in pairs:
        leads[problem := problem_of(ours)] += ours.solved - theirs.solved
        if ours.solved and theirs.solved:
            of_problem = logs.setdefault(problem, [])
            if ours.value(measure) is not None and theirs.value(measure) is not None:
                of_problem.append(log(floored(ours, measure) / floored(theirs, measure)))
    ahead, behind = sum(lead > 0 for lead in leads.values()), sum(lead < 0 for lead in leads.values())
    means = [fsum(values) / len(values) for values in logs.values() if values]
    return (
        len(leads),
        len(logs),
        ahead,
        behind,
        split_p_value(ahead, behind),
        len(means),
        *geometric_mean(means),
    )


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


def _without_marks(solver: str) -> str:
    return re.sub(r"\[.*\]$", "", solver)


def _marks(contender: Contender) -> tuple[str, str]:
    """What a sweep, or a difference in its options, adds to its name."""
    return contender.solver.removeprefix(_without_marks(contender.solver)), contender.variant
