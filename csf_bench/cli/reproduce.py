"""`csf-bench reproduce`"""

from pathlib import Path

import click

from csf_bench.cli.options import format_option, set_option, source_option
from csf_bench.cli.output import emit, emit_records, notify
from csf_bench.files.text import make_folder, write_file


@click.command()
@format_option
@source_option
@set_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Also write the tables here, as Markdown, LaTeX and CSV.",
)
def reproduce(form: str, source: str, settings: tuple[str, ...], out: Path | None) -> None:
    """Print the paper's Tables 1 and 2, with our counts beside the published ones."""
    from csf_bench.bench.plan import Request, plan
    from csf_bench.bench.runner import Execution, execute
    from csf_bench.bench.settings import parse_settings
    from csf_bench.report import reproduction
    from csf_bench.report.paper import published_rows

    chosen = parse_settings(settings)
    requests = [
        Request([row.problem], hessians=[row.hessian], source=source, settings=chosen)
        for row in published_rows()
    ]
    tasks = [task for request in requests for task in plan(request, notify)]
    if out:
        make_folder(out)
    rows = reproduction.beside_the_paper([result.record for result in execute(tasks, Execution(), notify)])

    if form in ("csv", "json"):
        emit_records(rows, form)
        notify("\n".join(reproduction.conclusions(rows)))
    else:
        emit(reproduction.render_reproduction(rows, form))
    if all(row["n"] is None for row in rows):
        notify("No run could be carried out.")
        raise SystemExit(1)
    if out:
        for name, text in reproduction.reproduction_files(rows).items():
            write_file(out / name, text)
