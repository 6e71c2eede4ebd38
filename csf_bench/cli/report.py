"""`csf-bench report`"""

from pathlib import Path
from typing import Any

import click

from csf_bench.cli.help import Command
from csf_bench.cli.output import emit, notify
from csf_bench.cli.shared_options import by_option, reference_option, solved_by_option, typed_measure_option
from csf_bench.common.words import counted


@click.command(cls=Command, example="csf-bench report out/old --columns nf,ng,iter --measures points")
@click.argument("inputs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DIR|FILE.csv...")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="report",
    show_default=True,
    metavar="DIR",
    help="Where to write the report.",
)
@click.option("--solvers", multiple=True, metavar="LIST", help="Only these, in this order.")
@click.option(
    "--problems",
    multiple=True,
    metavar="LIST",
    help="Only these, in this order: names, @sets, HS1* or a text file.",
)
@click.option("--rename", multiple=True, metavar="OLD=NEW", help="Show a solver under another name.")
@click.option("--tex-name", multiple=True, metavar="SOLVER=LATEX", help="Its name in LaTeX and the figures.")
@click.option("--colour", "--color", "colour", multiple=True, metavar="SOLVER=COLOUR", help="Its colour.")
@click.option(
    "--columns",
    multiple=True,
    metavar="LIST",
    help="The record's fields or extras for each solver. Default: points,nf,ng,iter.",
)
@click.option(
    "--digits", multiple=True, metavar="FIELD=N", help="A column's significant digits, or a form such as .2f."
)
@click.option(
    "--measures",
    multiple=True,
    metavar="LIST",
    help="What gets figures. Default: points,nf,ng,iter,time. stationarity and violation get box plots.",
)
@click.option(
    "--accuracy",
    multiple=True,
    metavar="1e-1,1e-3",
    help="Draw Moré and Wild's profiles at these accuracies, from the histories of `run --history`.",
)
@click.option(
    "--text-width",
    default="5.125in",
    show_default=True,
    metavar="LENGTH",
    help="The tables are made to fit it.",
)
@click.option("--width", metavar="LENGTH", help="Of the figures, in in, cm, mm or pt. Default: the text's.")
@click.option("--tau", metavar="[MIN,]MAX", help="The range of the factor tau in the performance profiles.")
@click.option(
    "--shift",
    type=float,
    default=10.0,
    show_default=True,
    metavar="SECONDS",
    help="Of the shifted geometric mean.",
)
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="What it charges a failure. Default: the runs' timeout.",
)
@click.option(
    "--label-prefix",
    default="",
    metavar="WORD",
    help="Goes before each LaTeX label, for a second report in a paper.",
)
@reference_option
@by_option
@solved_by_option
@typed_measure_option
def report(inputs: tuple[Path, ...], out: Path, **options: Any) -> None:
    """Turn result folders and typed tables into tables, profiles and a web page."""
    from csf_bench.report.reporting import ReportOptions, make_report

    built, runs = make_report(inputs, out, ReportOptions(**options), notify)
    emit(
        f"Wrote {len(built.files)} files on {counted(runs, 'run')}. "
        f"Open {out / 'index.html'}, or compile {out / 'report.tex'}.\n"
    )
