"""`csf-bench compare`"""

from pathlib import Path
from typing import Any

import click

from csf_bench.cli.help import Command
from csf_bench.cli.output import emit, emit_rows, notify
from csf_bench.cli.shared_options import (
    by_option,
    format_option,
    reference_option,
    solved_by_option,
    typed_measure_option,
)


@click.command(cls=Command, example="csf-bench compare out/bt --reference ipopt --by size")
@click.argument("inputs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DIR|FILE.csv...")
@reference_option
@click.option(
    "--measure",
    default="points",
    show_default=True,
    metavar="NAME",
    help="The cost: a count, a time, calls, or a column of your own.",
)
@click.option(
    "--choose", is_flag=True, help="Pick the best variant, and say by cross-validation what it is worth."
)
@by_option
@solved_by_option
@typed_measure_option
@format_option
def compare(inputs: tuple[Path, ...], form: str, **options: Any) -> None:
    """Set each solver beside a reference, and say which differences are real. It runs nothing."""
    from csf_bench.report.comparing import compared
    from csf_bench.report.tables.formats import render

    found = compared(inputs, notify, **options)
    if form in ("csv", "json"):
        emit_rows(found.rows, form)
        for sentence in found.sentences:
            notify(sentence)
    else:
        emit(render(found.table, form))
