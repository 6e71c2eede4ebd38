"""Fits the table of problems to a page, and keeps solvers side by side for as long as it can."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from csf_bench.report.comparison import Comparison
from csf_bench.report.tables.latex import COLUMN_GAP, column_needs, group_width, room_for
from csf_bench.report.tables.problem_table import RANKED, cell_text, column_title, least_costs, problem_table
from csf_bench.report.tables.table import Column, Table
from csf_bench.report.wording import caveats

# The size of the type, and whether the page is turned, in the order of preference.
PAGE_SETTINGS = ((8, False), (7, False), (6, False), (8, True), (7, True), (6, True))


def page_tables(comparison: Comparison, fields: Mapping[str, str], label: str, width: float) -> list[Table]:
    parts = _parts(comparison, fields, width)
    if len(parts) == 1:
        return [replace(parts[0], label=label)]
    return [
        replace(
            part,
            caption=_numbered(part.caption, caveats(comparison), f"part {number} of {len(parts)}"),
            label=label + f"-{number}" * (number > 1),
        )
        for number, part in enumerate(parts, start=1)
    ]


def _numbered(caption: str, ending: str, words: str) -> str:
    return f"{caption.removesuffix('.' + ending)} ({words}).{ending}"


def _parts(comparison: Comparison, fields: Mapping[str, str], width: float) -> list[Table]:
    """Whole if it can be; else a few solvers in each part; else, if not even two fit, a few fields."""
    table, solvers = problem_table(comparison, fields), len(comparison.contenders)
    each = sum(bool(column.group) for column in table.columns) // solvers
    for size, is_sideways in PAGE_SETTINGS:
        whole = replace(table, size=size, is_sideways=is_sideways)
        if _fits(whole, width):
            return [whole]
        # Fewer than four cannot be split without leaving one alone.
        with_best = _with_best(whole, comparison, fields) if solvers >= 4 else whole
        for count in range(2, solvers // 2 + 1):
            parts = _split(with_best, solvers, each, count)
            if all(_fits(part, width) for part in parts):
                return parts
    if len(fields) == 1:
        return (
            _split(_with_best(whole, comparison, fields), solvers, each, max(1, solvers // 2))
            if solvers > 3
            else [whole]
        )
    items, half = list(fields.items()), (len(fields) + 1) // 2
    return [part for some in (items[:half], items[half:]) for part in _parts(comparison, dict(some), width)]


def _with_best(table: Table, comparison: Comparison, fields: Mapping[str, str]) -> Table:
    """Each part repeats the best of all of them."""
    if comparison.has_repeats:
        return table
    costs = [name for name in fields if name in RANKED]
    best = [least_costs(comparison, instance, costs) for instance in comparison.instances]
    return replace(
        table,
        columns=[*table.columns, *(Column(column_title(name), group="Best") for name in costs)],
        rows=[
            [*row, *(cell_text(least[name], fields[name]) for name in costs)]
            for row, least in zip(table.rows, best, strict=True)
        ],
        notes=[*["Best: the least over the solvers of all the parts."] * bool(costs), *table.notes],
    )


def _split(table: Table, solvers: int, fields: int, count: int) -> list[Table]:
    first = sum(not column.group for column in table.columns)
    cuts = [first + fields * (solvers * part // count) for part in range(count + 1)]
    return [
        _with_columns(table, [*range(first), *range(begin, end), *range(cuts[-1], len(table.columns))])
        for begin, end in pairwise(cuts)
    ]


def _with_columns(table: Table, kept: Sequence[int]) -> Table:
    rows = [[row[at] for at in kept] for row in table.rows]
    return replace(table, columns=[table.columns[at] for at in kept], rows=rows)


def _fits(table: Table, width: float) -> bool:
    groups = groupby(zip(table.columns, column_needs(table), strict=True), lambda pair: pair[0].group)
    needs = [
        max(sum(need for _, need in members), group_width(group) + 2 * COLUMN_GAP)
        for group, members in groups
    ]
    return sum(needs) <= room_for(table, width)
