"""`csf-bench reproduce`"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from csf_bench.cli.options import format_option, jobs_option, set_option, source_option
from csf_bench.cli.output import Progress, as_json, emit, emit_records, notify
from csf_bench.common.defaults import NORMWISE
from csf_bench.common.errors import Unavailable
from csf_bench.common.extras import missing_extra
from csf_bench.common.limits import refuse_too_many
from csf_bench.files.text import make_folder, refuse_foreign, write_file

if TYPE_CHECKING:
    from csf_bench.bench.plan import Task
    from csf_bench.report.tables.table import Table

# How the text files that this command writes begin.
BEGINNINGS = (
    b"Table 1 of the paper",
    b"NF and NG of Algorithm 3",
    b"% Needs \\usepackage{booktabs}",
    b"table,problem,formulation,",
    b"problem,hessian,paper_nf,",
)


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
@click.option(
    "--sensitivity",
    type=click.IntRange(min=1),
    metavar="N",
    help="Instead, show what the rows come to under N random parameter sets.",
)
@click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="S", help="The seed of those sets."
)
@jobs_option
def reproduce(
    form: str,
    source: str,
    settings: tuple[str, ...],
    out: Path | None,
    sensitivity: int | None,
    seed: int,
    jobs: int,
) -> None:
    """Print the paper's Tables 1 and 2, with our counts beside the published ones."""
    from csf_bench.bench.plan import Request, plan
    from csf_bench.bench.settings import parse_settings
    from csf_bench.report.reproduction.paper import published_rows

    chosen = parse_settings(settings)
    requests = [
        Request([row.problem], hessians=[row.hessian], source=source, settings=chosen)
        for row in published_rows()
    ]
    tasks = [task for request in requests for task in plan(request, notify)]
    if out:
        make_folder(out)
        stem, forms = ("sensitivity", "md tex csv pdf png") if sensitivity else ("reproduction", "md tex csv")
        for ending in forms.split():
            refuse_foreign(out / f"{stem}.{ending}", _is_ours, "Move it away, or choose another --out")
    files = (
        _sensitivity(tasks, sensitivity, seed, jobs, form, bool(out)) if sensitivity else _tables(tasks, form)
    )
    for name, content in files.items() if out else ():
        write_file(Path(out or "", name), content)


def _is_ours(content: bytes) -> bool:
    return content.startswith(BEGINNINGS) or (
        content.startswith((b"%PDF", b"\x89PNG")) and b"csf-bench" in content
    )


def _records(tasks: Sequence["Task"], jobs: int) -> list[Any]:
    from csf_bench.bench.runner import Execution, execute

    with Progress() as progress:
        return [
            result.record for result in execute(tasks, Execution(jobs), progress.notify, progress.advance)
        ]


def _tables(tasks: Sequence["Task"], form: str) -> Mapping[str, str | bytes]:
    from csf_bench.report.reproduction import paper_tables

    rows = paper_tables.beside_the_paper(_records(tasks, 1))
    if form in ("csv", "json"):
        emit_records(rows, form)
        notify("\n".join(paper_tables.conclusions(rows)))
    else:
        emit(paper_tables.render_reproduction(rows, form))
    if all(row["n"] is None for row in rows):
        raise Unavailable("No run could be carried out.")
    return paper_tables.reproduction_files(rows)


def _sensitivity(
    tasks: Sequence["Task"], sets: int, seed: int, jobs: int, form: str, draws: bool
) -> Mapping[str, str | bytes]:
    from csf_bench.bench.sensitivity import parameter_sets
    from csf_bench.report.reproduction import readings, sensitivity
    from csf_bench.report.reproduction.paper import published_rows
    from csf_bench.report.tables.formats import render

    refuse_too_many(sets * len(tasks), "this study has", "runs")
    drawn = parameter_sets(sets, seed)

    def varied(task: "Task", chosen: Mapping[str, str]) -> "Task":
        # What --set gives is held fixed. The normwise test is the method's own, and so no run is tightened.
        return replace(
            task, parameters=tuple(sorted({**chosen, **dict(task.parameters)}.items())), referee=NORMWISE
        )

    counts = sensitivity.counts_by_row(
        _records([varied(task, chosen) for chosen in drawn for task in tasks], jobs)
    )
    table, text = sensitivity.sensitivity_table(counts, seed), sensitivity.sensitivity_csv(counts)

    def readings_table() -> "Table":
        rows = zip(published_rows(), tasks, sensitivity.spreads(counts), strict=True)
        missed = [
            (row, replace(task, max_iter=readings.MAX_ITER)) for row, task, spread in rows if not spread.close
        ]
        return readings.readings_table(
            [
                (row, reading, _records([varied(task, chosen | reading) for chosen in drawn], jobs))
                for row, task in missed
                for reading in readings.READINGS
            ]
        )

    tables = [table, readings_table()] if draws or form not in ("csv", "json") else [table]

    def rendered(form: str) -> str:
        return "\n".join(render(one, form) for one in tables)

    as_rows = [asdict(row) for row in sensitivity.spreads(counts)]
    emit(text if form == "csv" else as_json(as_rows) if form == "json" else rendered(form))
    files: dict[str, str | bytes] = {
        "md": rendered("markdown"),
        "tex": rendered("latex"),
        "csv": text,
    }
    if remedy := "add --out DIR" if not draws else missing_extra("plot"):
        notify(f"The figure is left out: {remedy}.")
    else:
        from csf_bench.report.reproduction.sensitivity_figure import sensitivity_files

        files |= sensitivity_files(counts, ("pdf", "png"))
    return {f"sensitivity.{ending}": content for ending, content in files.items()}
