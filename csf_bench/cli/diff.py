"""`csf-bench diff`"""

from dataclasses import asdict, astuple, fields
from pathlib import Path

import click

from csf_bench.cli.help import Command
from csf_bench.cli.output import as_json, emit, notify
from csf_bench.cli.shared_options import format_option


@click.command(cls=Command, example="csf-bench diff out/old out/new")
@click.argument("old", type=click.Path(path_type=Path))
@click.argument("new", type=click.Path(path_type=Path))
@format_option
def diff(old: Path, new: Path, form: str) -> None:
    """List the runs that differ between two result folders or CSV files. It runs nothing."""
    from csf_bench.common.files.spreadsheet import to_csv
    from csf_bench.report.diffing import Change, changes
    from csf_bench.report.tables.formats import render
    from csf_bench.report.tables.table import Column, Table, Value, number

    found, summary = changes(old, new, notify)
    names = [field.name for field in fields(Change)]
    if form == "json":
        emit(as_json([asdict(change) for change in found]))
    elif form == "csv":
        emit(to_csv(names, map(astuple, found)))
    elif found:
        columns = [Column(name.capitalize(), numeric=name in ("old", "new", "ratio")) for name in names]
        rows: list[list[Value]] = [
            [*astuple(change)[:-2], number(change.ratio, ".2f"), change.also] for change in found
        ]
        emit(render(Table(columns, rows, notes=[summary]), form))
        return
    if form in ("table", "markdown"):
        emit(f"{summary}\n")
    else:
        notify(summary)
