"""The chosen fields for each problem, with the solvers side by side."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.common.words import listed
from csf_bench.records.headings import COSTS
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.records.schema import CALLS, TIMES, TITLES, title_of
from csf_bench.report.comparison import Comparison, failure_word, had_own_slacks
from csf_bench.report.reproduction.paper import form_notes
from csf_bench.report.tables.marks import HIGHER, NO_MINIMUM, SLACKS, explained, mark_of
from csf_bench.report.tables.numbers import column_format
from csf_bench.report.tables.quartiles import numbers_of, quartiles_of
from csf_bench.report.tables.summary import NOT_REFEREED, NOT_REFEREED_NOTE
from csf_bench.report.tables.table import Cell, Column, Table, Value
from csf_bench.report.wording import caveats, field_words, hessian_words

DEFAULT_COLUMNS = ("points", "nf", "ng", "iter")
# The least of each is bold.
RANKED = (*COSTS, CALLS)
TEXT_FIELDS = (
    "status",
    "message",
    "source",
    "formulation",
    "parameters",
    "second_order",
    "verdict",
    "definition",
    "referee",
    "solved",
)

REPEATS_NOTE = "A cell is the median [lower quartile, upper quartile] over the repeats, solved or not."


def formats_of(comparison: Comparison, fields: Sequence[str], digits: Mapping[str, str]) -> dict[str, str]:
    """For each field, in order. It is the same for every solver, and empty for whole numbers and text."""
    runs, formats = [run for row in comparison.runs.values() for run in row.values()], {}
    for name in fields:
        values = [run.value(name) for run in runs]
        is_real = any(isinstance(value, float) for value in values)
        formats[name] = column_format(name, values, digits.get(name) or digits.get("")) if is_real else ""
    return formats


def problem_table(comparison: Comparison, fields: Mapping[str, str]) -> Table:
    """`fields` come with their formats."""
    if comparison.has_repeats:
        return repeat_table(comparison, fields)
    columns = [Column("Problem", numeric=False), Column("n"), Column("m")]
    unrefereed = {contender for contender in comparison.contenders if not comparison.is_refereed(contender)}
    for contender in comparison.contenders:
        heading = comparison.heading(contender) + (NOT_REFEREED if contender in unrefereed else "")
        columns += [Column(column_title(name), name not in TEXT_FIELDS, heading) for name in fields]
    rows: list[list[Value]] = []
    for instance in comparison.instances:
        runs, best = comparison.runs[instance], least_costs(comparison, instance, fields)
        cells = [
            cell
            for contender in comparison.contenders
            for cell in _cells(comparison, instance, runs.get(contender), fields, best)
        ]
        rows.append([instance.label, instance.n, instance.m, *cells])

    sentences = explained({cell.mark for row in rows for cell in row if isinstance(cell, Cell)})
    if any(name in RANKED for name in fields):
        sentences.insert(0, "Bold: the least among the runs that reached the best minimum.")
    if any(cell == Cell("") for row in rows for cell in row):
        sentences.append("Blank: not run, or not known.")
    notes = [" ".join(sentences), NOT_REFEREED_NOTE if unrefereed else ""]
    notes += form_notes({instance.formulation for instance in comparison.instances})
    caption = f"{fields_in_words(fields)} for each problem{hessian_words(comparison)}.{caveats(comparison)}"
    return Table(columns, rows, caption, [note for note in notes if note])


def fields_in_words(fields: Iterable[str]) -> str:
    """The start of a caption."""
    words = listed(
        f"{field_words(name)} ({TITLES[name]})" if TITLES.get(name, "").isupper() else field_words(name)
        for name in fields
    )
    return words[0].upper() + words[1:]


def problem_csv(comparison: Comparison, fields: Sequence[str]) -> str:
    """CSV has no bold and no marks, so each solver has a column that says how the run ended."""
    header = ["problem", "n", "m", "start", "seed", "formulation"]
    has_conditions = any(instance.condition or instance.repeat for instance in comparison.instances)
    if has_conditions:
        header += ["condition", "repeat"]
    header += [
        f"{contender.label} {name}" for contender in comparison.contenders for name in (*fields, "result")
    ]
    rows = []
    for instance in comparison.instances:
        row = [instance.problem, instance.n, instance.m, instance.start, instance.seed, instance.formulation]
        if has_conditions:
            row += [instance.condition, instance.repeat]
        for run in map(comparison.runs[instance].get, comparison.contenders):
            row += (
                [*map(run.value, fields), result_words(comparison, instance, run)]
                if run
                else [None] * (len(fields) + 1)
            )
        rows.append(row)
    return to_csv(header, rows)


def result_words(comparison: Comparison, instance: Instance, run: Run) -> str:
    endings = {"": "solved", HIGHER: "solved at a higher minimum", NO_MINIMUM: "solved, but not at a minimum"}
    words = endings.get(mark_of(comparison, instance, run)) or failure_word(run)
    if had_own_slacks(run):
        words += ", with slacks"
    return words if run.is_refereed else f"{words}, not refereed"


def least_costs(comparison: Comparison, instance: Instance, fields: Iterable[str]) -> dict[str, Any]:
    solved = [run for run in comparison.runs[instance].values() if _is_ranked(comparison, instance, run)]
    return {
        name: min((run.value(name) for run in solved if run.value(name) is not None), default=None)
        for name in fields
        if name in RANKED
    }


def _is_ranked(comparison: Comparison, instance: Instance, run: Run) -> bool:
    return run.solved and not comparison.at_higher_minimum(instance, run)


def column_title(name: str) -> str:
    return f"{title_of(name)} (s)" if name in TIMES else title_of(name)


def cell_text(value: Any, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else format(value, form) if isinstance(value, int | float) else str(value)


def _cells(
    comparison: Comparison,
    instance: Instance,
    run: Run | None,
    fields: Mapping[str, str],
    best: dict[str, Any],
) -> list[Cell]:
    if run is None:
        return [Cell("")] * len(fields)
    # On the first figure that the run has.
    marked = next((name for name in fields if run.value(name) is not None), next(iter(fields)))
    marks = mark_of(comparison, instance, run) + (SLACKS if had_own_slacks(run) else "")
    is_ranked = _is_ranked(comparison, instance, run)
    return [
        Cell(
            cell_text(value := run.value(name), fields[name]),
            bold=is_ranked and value is not None and value == best.get(name),
            mark=marks if name == marked else "",
        )
        for name in fields
    ]


def repeat_table(comparison: Comparison, fields: Mapping[str, str]) -> Table:
    """The share of the repeats solved, and medians with their quartiles. `fields` come with their formats."""
    groups: dict[Instance, dict[Contender, list[Run]]] = {}
    for instance in comparison.instances:
        for contender, run in comparison.runs[instance].items():
            groups.setdefault(instance.without_repeat, {}).setdefault(contender, []).append(run)
    columns = [Column("Problem", numeric=False), Column("n"), Column("m")]
    for heading in map(comparison.heading, comparison.contenders):
        columns += [Column(title, group=heading) for title in ("Solved", *map(title_of, fields))]
    rows: list[list[Value]] = []
    for instance, runs in groups.items():
        cells = [cell for one in comparison.contenders for cell in _repeat_cells(runs.get(one, []), fields)]
        rows.append([instance.label, instance.n, instance.m, *cells])
    caption = (
        f"The share of the repeats solved, and {listed(map(field_words, fields))}, "
        f"for each problem{hessian_words(comparison)}.{caveats(comparison)}"
    )
    marks = explained({cell.mark for row in rows for cell in row if isinstance(cell, Cell)})
    return Table(
        columns, rows, caption, [REPEATS_NOTE, *marks, *form_notes({one.formulation for one in groups})]
    )


def _repeat_cells(runs: Sequence[Run], fields: Mapping[str, str]) -> list[Value]:
    share = f"{sum(run.solved for run in runs)}/{len(runs)}" if runs else ""
    cells: list[Value] = [Cell(share, mark=SLACKS if any(map(had_own_slacks, runs)) else "")]
    for name, form in fields.items():
        if quartiles := quartiles_of(numbers_of(runs, name)):
            cells.append(quartiles.text(form))
        else:
            words = Counter(str(run.value(name)) for run in runs if run.value(name) not in (None, ""))
            cells.append(", ".join(f"{count} {word}" for word, count in words.most_common(3)))
    return cells
