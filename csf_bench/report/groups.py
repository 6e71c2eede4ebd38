"""The groups of problems that --by asks for."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.files.sheet import read_sheet
from csf_bench.common.kinds import CONSTRAINT_KINDS, OBJECTIVE_CLASSES
from csf_bench.common.spelling import ORIGINAL, PAPER_FORMS, plain_spaces, problem_spelling, without_sizes
from csf_bench.common.words import counted, did_you_mean
from csf_bench.records.headings import TABLE_ALIASES, field_of, heading_key
from csf_bench.records.run import Instance
from csf_bench.report.comparison import Comparison, condition_order
from csf_bench.report.conclusions.contrast import ALL, Grouper, Grouping
from csf_bench.sources.catalogue import Listing, listings_of
from csf_bench.sources.names import resolve_problems
from csf_bench.sources.spec import ProblemSpec

Notify = Callable[[str], None]
UNKNOWN = "unknown"
# The most variables in each group.
SIZES = {5: "n ≤ 5", 20: "n 6–20", 100: "n 21–100", 1000: "n 101–1000", float("inf"): "n > 1000"}


def grouper_of(word: str | None, notify: Notify) -> Grouper | None:
    if word is None:
        return None
    if by := _BY.get(word.strip().casefold()):
        return partial(by, notify=notify)
    if not Path(word).exists():
        raise InputError(
            f"--by takes {', '.join(_BY)}, or a CSV file of groups; and there is no file {word}."
            + did_you_mean(word, _BY)
        )
    return partial(_by_file, Path(word), _read_groups(Path(word)), notify=notify)


def size_group(n: int | None) -> str | None:
    return None if n is None else next(words for most, words in SIZES.items() if n <= most)


def _by_size(comparison: Comparison, notify: Notify) -> Grouping:
    listing_of = _listings({one.problem for one in comparison.instances if one.n is None})

    def group(instance: Instance) -> str | None:
        n, listing = instance.n, listing_of(instance)
        # A typed row may leave out a size that its problem's class states, and that is thus not variable.
        if n is None and listing and re.search(r"-\d+-\w+$", listing.classification or ""):
            n = listing.n
        return size_group(n)

    return _grouping("size", comparison, group, SIZES.values(), notify)


def _by_constraints(comparison: Comparison, notify: Notify) -> Grouping:
    """Older records and typed tables do not say, so their problems are looked up by name."""
    stated = {
        instance: run.constraint_kind
        for instance, row in comparison.runs.items()
        for run in row.values()
        if run.constraint_kind
    }
    listing_of = _listings({one.problem for one in comparison.instances if one not in stated})

    def group(instance: Instance) -> str | None:
        # Slacks and the paper's forms leave equalities alone.
        is_plain = any(mark in instance.formulation for mark in ("slacks", *PAPER_FORMS.values()))
        return stated.get(instance) or (
            "equality" if is_plain else getattr(listing_of(instance), "kind", None)
        )

    return _grouping("kind of constraint", comparison, group, CONSTRAINT_KINDS, notify)


def _by_class(comparison: Comparison, notify: Notify) -> Grouping:
    own = {run.problem for row in comparison.runs.values() for run in row.values() if run.source == "python"}
    listing_of = _listings({one.problem for one in comparison.instances} - own)

    def group(instance: Instance) -> str | None:
        return OBJECTIVE_CLASSES.get((getattr(listing_of(instance), "classification", None) or " ")[0])

    return _grouping("CUTEst's class of objective", comparison, group, OBJECTIVE_CLASSES.values(), notify)


def _by_noise(comparison: Comparison, notify: Notify) -> Grouping:
    levels = [
        one or "no noise"
        for one in sorted({one.condition for one in comparison.instances}, key=condition_order)
    ]
    return _grouping("level of noise", comparison, lambda one: one.condition or "no noise", levels, notify)


_BY = {"size": _by_size, "constraints": _by_constraints, "class": _by_class, "noise": _by_noise}


def _grouping(
    words: str,
    comparison: Comparison,
    group_of: Callable[[Instance], str | None],
    order: Iterable[str],
    notify: Notify,
) -> Grouping:
    groups: dict[str, list[Instance]] = {name: [] for name in (*order, UNKNOWN)}
    for instance in comparison.instances:
        groups.setdefault(group_of(instance) or UNKNOWN, []).append(instance)
    if unknown := {comparison.problems[instance] for instance in groups[UNKNOWN]}:
        notify(
            f"The {words} is unknown for {counted(len(unknown), 'problem')}, such as "
            f"{groups[UNKNOWN][0].problem}. CUTEst's are looked up in the sources that are installed; for "
            "others, give --by a file of groups."
        )
    return Grouping(words, groups)


def _listings(problems: Iterable[str]) -> Callable[[Instance], Listing | None]:
    """What the installed sources say of these problems. No file of the user's is touched."""
    specs: dict[str, ProblemSpec] = {}
    for family in sorted(set(map(without_sizes, problems))):
        if family.replace("-", "").replace("+", "").isalnum() and not Path(family).exists():
            for name in (family + ORIGINAL, family) if family in PAPER_FORMS else (family,):
                with suppress(InputError, Unavailable):
                    specs.setdefault(family, resolve_problems([name])[0])
    found = dict(zip(specs, listings_of(list(specs.values())), strict=True))
    return lambda instance: found.get(without_sizes(instance.problem))


def _read_groups(path: Path) -> list[tuple[str, str]]:
    """Each problem with its group."""

    def columns(cells: Sequence[str]) -> list[str]:
        return [
            "problem" if field_of(cell, TABLE_ALIASES)[0] == "problem" else heading_key(cell)
            for cell in cells
        ]

    sheet = read_sheet(path, [lambda cells: {"problem", "group"} <= set(columns(cells))])
    if sheet is None:
        raise InputError(f"{path} has no header line with the columns problem and group")
    headings, rows = columns(sheet.header), []
    spellings: dict[str, str] = {}
    for place, cells in sheet.rows:
        problem, group = (plain_spaces(cells[headings.index(name)]) for name in ("problem", "group"))
        if group.casefold() == ALL:
            raise InputError(f"{place}: {ALL} is the name of the first rows, and cannot be a group's")
        if problem and group and columns(cells) != headings:
            rows.append((_key(problem), spellings.setdefault(group.casefold(), group)))
    return rows


def _by_file(path: Path, rows: list[tuple[str, str]], comparison: Comparison, notify: Notify) -> Grouping:
    """A family's name stands for its instances, and a problem may be in several groups."""
    of_problem: dict[str, list[str]] = defaultdict(list)
    for problem, group in rows:
        of_problem[problem].append(group)
    groups: dict[str, list[Instance]] = {group: [] for _, group in rows}
    left_out = set()
    for instance in comparison.instances:
        own = of_problem.get(_key(instance.problem)) or of_problem.get(
            _key(without_sizes(instance.problem)), []
        )
        for group in set(own):
            groups[group].append(instance)
        if not own:
            left_out.add(instance.problem)
    if not any(groups.values()):
        raise InputError(f"{path} names none of the problems, such as {comparison.instances[0].problem}")
    if left_out:
        notify(f"{path} puts {counted(len(left_out), 'problem')} in no group, such as {min(left_out)}.")
    return Grouping(f"the groups of {path.name}", groups)


def _key(problem: str) -> str:
    return problem_spelling(problem.removesuffix(ORIGINAL)).casefold()
