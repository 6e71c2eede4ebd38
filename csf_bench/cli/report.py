"""`csf-bench report`"""

from pathlib import Path

import click

from csf_bench.cli.output import emit, notify
from csf_bench.common.errors import InputError
from csf_bench.files.text import make_folder, write_file


@click.command()
@click.argument("inputs", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="DIR|FILE.csv...")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="report",
    show_default=True,
    metavar="DIR",
    help="Where to write the report.",
)
@click.option(
    "--typed-measure",
    metavar="FIELD",
    help="What a table with one column for each solver holds. The default is nf.",
)
def report(inputs: tuple[Path, ...], out: Path, typed_measure: str | None) -> None:
    """Turn result folders and CSV files into tables, performance profiles and a web page."""
    from csf_bench.report.build import build_report, outdated_figures
    from csf_bench.report.inputs import read_inputs

    read = read_inputs(inputs, notify, typed_measure)
    make_folder(out)
    built = build_report(read.runs, read.warnings)
    written = {(out / name).resolve() for name in built.files}
    if endangered := [path for path in inputs if path.resolve() in written]:
        raise InputError(f"the report would overwrite its own input {endangered[0]}; choose another --out")
    for path in outdated_figures(out, built):
        path.unlink()
    for name, content in built.files.items():
        write_file(out / name, content)
    for warning in built.warnings:
        notify(warning)
    emit(
        f"Wrote {len(built.files)} files on {len(read.runs)} runs. "
        f"Open {out / 'index.html'}, or compile {out / 'report.tex'}.\n"
    )
