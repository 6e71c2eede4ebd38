"""The table of problems for repeated runs: the share solved, and medians with their quartiles."""

from collections import Counter
from collections.abc import Mapping, Sequence

from csf_bench.common.words import listed
from csf_bench.records.run import Contender, Instance, Run
from csf_bench.records.schema import title_of
from csf_bench.report.comparison import Comparison, had_own_slacks
from csf_bench.report.reproduction.paper import form_notes
from csf_bench.report.tables.marks import SLACKS, explained
from csf_bench.report.tables.quartiles import numbers_of, quartiles_of
from csf_bench.report.tables.table import Cell, Column, Table, Value
from csf_bench.report.wording import caveats, field_words, hessian_words

NOTE = "A cell is the median [lower quartile, upper quartile] over the repeats, solved or not."


def repeat_table(comparison: Comparison, fields: Mapping[str, str]) -> Table:
    """`fields` come with their formats."""
    groups: dict[Instance, dict[Contender, list[Run]]] = {}
    for instance in comparison.instances:
        for contender, run in comparison.runs[instance].items():
            groups.setdefault(instance.without_repeat, {}).setdefault(contender, []).append(run)
    columns = [Column("Problem", numeric=False), Column("n"), Column("m")]
    for heading in map(comparison.heading, comparison.contenders):
        columns += [Column(title, group=heading) for title in ("Solved", *map(title_of, fields))]
    rows: list[list[Value]] = []
    for instance, runs in groups.items():
        cells = [cell for one in comparison.contenders for cell in _cells(runs.get(one, []), fields)]
        rows.append([instance.label, instance.n, instance.m, *cells])
    caption = (
        f"The share of the repeats solved, and {listed(map(field_words, fields))}, "
        f"for each problem{hessian_words(comparison)}.{caveats(comparison)}"
    )
    marks = explained({cell.mark for row in rows for cell in row if isinstance(cell, Cell)})
    return Table(columns, rows, caption, [NOTE, *marks, *form_notes({one.formulation for one in groups})])


def _cells(runs: Sequence[Run], fields: Mapping[str, str]) -> list[Value]:
    share = f"{sum(run.solved for run in runs)}/{len(runs)}" if runs else ""
    cells: list[Value] = [Cell(share, mark=SLACKS if any(map(had_own_slacks, runs)) else "")]
    for name, form in fields.items():
        if quartiles := quartiles_of(numbers_of(runs, name)):
            cells.append(quartiles.text(form))
        else:
            words = Counter(str(run.value(name)) for run in runs if run.value(name) not in (None, ""))
            cells.append(", ".join(f"{count} {word}" for word, count in words.most_common(3)))
    return cells
