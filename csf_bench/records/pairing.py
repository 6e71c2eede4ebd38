"""Which runs are of the same problem, and which runs of two inputs belong together."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeAlias

from csf_bench.records.run import Run
from csf_bench.records.schema import VARYING

# These may change. They only decide the pairing where one side has several runs of one identity.
_SETTINGS = ("parameters", *VARYING)
# A typed row need not state these, and a run that failed before it had its problem does not know them.
_MAY_BE_UNKNOWN = ("hessian", "n", "m", "seed", "formulation")

Pair: TypeAlias = tuple[Run | None, Run | None]
# What is known of each run that has no partner yet, by its number.
_Unpaired: TypeAlias = dict[int, dict[str, Any]]


def other_problem(one: Run, other: Run) -> list[str]:
    """What shows that two runs of one name are not of the same problem. Only what both state counts."""
    first, second = problem_facts(one), problem_facts(other)
    names = [name for name in first if name in second and first[name] != second[name]]
    # Two sources round their constants differently.
    return [name for name in names if name != "definition" or one.source == other.source]


def problem_facts(run: Run) -> dict[str, Any]:
    facts = {"n": run.value("n"), "m": run.value("m"), "definition": run.value("definition") or None}
    # A run that failed before it had its problem knows only what was asked for.
    if run.value("formulation") or (run.is_refereed and run.n is not None):
        facts["formulation"] = run.instance.formulation
    return {name: value for name, value in facts.items() if value is not None}


def tell_definitions_apart(runs: Sequence[Run]) -> None:
    """Runs that differ in nothing but the definition of their problem get instances of their own."""
    namesakes: dict[tuple[Any, ...], dict[tuple[str, str | None], list[Run]]] = defaultdict(dict)
    for run in runs:
        editions = namesakes[run.problem.casefold(), run.n, run.m, run.instance.formulation]
        editions.setdefault((run.source, run.definition), []).append(run)
    for editions in namesakes.values():
        samples = [group[0] for group in editions.values()]
        is_mixed = any(other_problem(*pair) for pair in combinations(samples, 2))
        for number, group in enumerate(editions.values(), start=1):
            for run in group:
                run.definition_number = number * is_mixed


def pairs(olds: Sequence[Run], news: Sequence[Run], ignored: Sequence[str] = ()) -> Iterator[Pair]:
    """Each run once, with its counterpart or None. `ignored` may hold solver and hessian.

    Two runs are counterparts if they agree in all that both state of their identity. Those that also agree
    in their settings are paired first. It takes time in proportion to their number.
    """
    tell_definitions_apart([*olds, *news])
    old_left, new_left = (
        {number: _known(run, ignored) for number, run in enumerate(side)} for side in (olds, news)
    )
    for changed in [(), *((name,) for name in _SETTINGS), _SETTINGS]:
        for old, new in _matches(old_left, new_left, changed):
            yield olds[old], news[new]
    yield from ((olds[number], None) for number in old_left)
    yield from ((None, news[number]) for number in new_left)


def _known(run: Run, ignored: Sequence[str]) -> dict[str, Any]:
    known = run.instance._asdict() | {name: run.value(name) for name in _SETTINGS}
    known |= {"problem": run.problem.casefold(), "solver": run.solver.casefold(), "hessian": run.hessian}
    known["parameters"] = run.parameters
    is_complete = run.is_refereed and run.n is not None
    unknown = [] if is_complete else [name for name in _MAY_BE_UNKNOWN if known[name] in (None, "")]
    return {name: value for name, value in known.items() if name not in (*unknown, *ignored)}


def _matches(olds: _Unpaired, news: _Unpaired, changed: Sequence[str]) -> Iterator[tuple[int, int]]:
    """The pairs that differ in no more than the `changed` settings. They are taken out of both sides."""
    new_groups = _by_known_fields(news)
    for old_names, old_numbers in _by_known_fields(olds):
        for new_names, new_numbers in new_groups:
            shared = [name for name in old_names if name in new_names and name not in changed]
            waiting: dict[tuple[Any, ...], deque[int]] = defaultdict(deque)
            for new in filter(news.__contains__, new_numbers):
                waiting[_values(news[new], shared)].append(new)
            for old in filter(olds.__contains__, old_numbers):
                if partners := waiting.get(_values(olds[old], shared)):
                    new = partners.popleft()
                    del olds[old], news[new]
                    yield old, new


def _by_known_fields(runs: _Unpaired) -> list[tuple[tuple[str, ...], list[int]]]:
    """Those that state the most come first, so that a vague row takes no other's counterpart."""
    groups = defaultdict(list)
    for number, known in runs.items():
        groups[tuple(known)].append(number)
    return sorted(groups.items(), key=lambda group: -len(group[0]))


def _values(known: Mapping[str, Any], names: Sequence[str]) -> tuple[Any, ...]:
    return tuple(known[name] for name in names)
