"""The best of several variants, and what choosing it is worth. docs/methods/comparison.md has the method."""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from math import fsum, inf, log
from statistics import fmean
from typing import NamedTuple

from csf_bench.common.errors import InputError
from csf_bench.common.spelling import without_sizes
from csf_bench.records.minima import lower_minimum
from csf_bench.records.run import Contender, Instance
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import Contrast, contrast, log_ratios, swept_name
from csf_bench.report.conclusions.estimates import geometric_mean

CHOSEN = "chosen"
# So many letters name a family, as PALMER and DIXMAA do. Fewer than the second figure name a collection.
LETTERS_OF_A_FAMILY, FEWEST_LETTERS = 6, 3


class Choice(NamedTuple):
    # On all the problems.
    best: Contender
    candidates: int
    families: int
    # Those that were chosen on each half of the families.
    picks: tuple[Contender, ...]
    # Of each pick, on the half that it was not chosen on.
    contrast: Contrast


def family_of(problem: str) -> str:
    """The letters before the first digit. In a collection such as HS, the number belongs to the name."""
    name = re.sub(r"\.(py|nl)$", "", without_sizes(problem).rpartition("/")[2]).casefold()
    letters, number = re.findall(r"^([^\W\d]*)(\d*)", name)[0]
    return letters[:LETTERS_OF_A_FAMILY] if len(letters) >= FEWEST_LETTERS else letters + number


def ranked(
    comparison: Comparison, candidates: Sequence[Contender], measure: str, instances: Collection[Instance]
) -> list[Contender]:
    """By the problems solved, and then by the cost beside the others' on each problem."""
    runs_of_problem = Counter(comparison.problems[one] for one in instances)
    solved: dict[Contender, list[float]] = defaultdict(list)
    logs: dict[Contender, dict[object, list[float]]] = defaultdict(lambda: defaultdict(list))
    for instance in instances:
        problem, row = comparison.problems[instance], comparison.runs[instance]
        costs, solvers = {}, [one for one in candidates if one in row and row[one].solved]
        runs = (row[one] for one in solvers)
        lowest = (
            reduce(lambda best, run: run if lower_minimum(run, best) > 0 else best, runs) if solvers else None
        )
        for one in solvers:
            solved[one].append(1 / runs_of_problem[problem])
            if lowest and row[one].value(measure) is not None and not lower_minimum(lowest, row[one]):
                costs[one] = log(comparison.cost(row[one], measure))
        usual = fmean(costs.values()) if costs else 0.0
        for one, cost in costs.items():
            logs[one][problem].append(cost - usual)

    def demerit(one: Contender) -> tuple[float, float]:
        return -round(fsum(solved[one]), 9), fmean(map(fmean, logs[one].values())) if logs[one] else inf

    return sorted(candidates, key=demerit)


def choices_of(comparison: Comparison, contrasts: Sequence[Contrast], measure: str) -> list[Choice]:
    """One for each reference. If there was a sweep, its variants are the candidates, and otherwise all."""
    has_sweep = any(swept_name(one.solver) for one in contrasts)
    rivals: dict[Contender, list[Contender]] = defaultdict(list)
    for one in contrasts:
        if swept_name(one.solver) or not has_sweep:
            rivals[one.reference].append(one.solver)
    for reference, others in rivals.items():
        others += [reference] * (swept_name(reference) in {swept_name(one) for one in others} - {None})
    if all(len(others) < 2 for others in rivals.values()):
        raise InputError("--choose needs two or more variants beside the reference; run them with --sweep")
    return [choice_among(comparison, others, reference, measure) for reference, others in rivals.items()]


def choice_among(
    comparison: Comparison, candidates: Sequence[Contender], reference: Contender, measure: str
) -> Choice:
    instances = [one for one in comparison.instances if comparison.runs[one].keys() >= set(candidates)]
    families = _families(instances)
    halves = _halves(families)
    picks = tuple(ranked(comparison, candidates, measure, half)[0] for half in halves)
    runs = [
        replace(comparison.runs[one][pick], solver=CHOSEN, base_solver=CHOSEN, variant="")
        for pick, other_half in zip(picks, reversed(halves), strict=True)
        for one in other_half
    ]
    held_out = Comparison([*runs, *comparison.runs_of(reference).values()])
    pair = runs[0].contender, reference
    logs = log_ratios(held_out, *pair, measure)
    family_by_problem = {held_out.problems[one]: name for name, own in families.items() for one in own}
    estimate = geometric_mean(list(logs.values()), [family_by_problem[problem] for problem in logs])
    found = replace(contrast(held_out, *pair, measure), **estimate._asdict())
    return Choice(
        ranked(comparison, candidates, measure, instances)[0], len(candidates), len(families), picks, found
    )


def _families(instances: Sequence[Instance]) -> dict[str, list[Instance]]:
    """If they are all of one family, each problem is taken by itself."""
    for name_of in (family_of, str):
        families = defaultdict(list)
        for one in instances:
            families[name_of(one.problem)].append(one)
        if len(families) > 1:
            return dict(families)
    raise InputError("--choose needs at least two problems that all the variants ran")


def _halves(families: Mapping[str, list[Instance]]) -> tuple[list[Instance], list[Instance]]:
    """The largest family first, each to the smaller half. Nothing but names and sizes decides."""
    halves: tuple[list[Instance], list[Instance]] = [], []
    for name in sorted(families, key=lambda name: (-len(families[name]), zlib.crc32(name.encode()), name)):
        min(halves, key=len).extend(families[name])
    return halves
