"""`csf-bench reproduce`"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click

from csf_bench.cli.help import Command
from csf_bench.cli.output import as_json, emit, emit_records, emit_rows, notify, run_with_progress
from csf_bench.cli.shared_options import format_option, jobs_option, set_option, source_option
from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.extras import missing_extra
from csf_bench.common.files.outputs import refuse_foreign, write_outputs
from csf_bench.common.files.spreadsheet import rows_to_csv
from csf_bench.common.files.text import make_folder
from csf_bench.common.limits import refuse_too_many

if TYPE_CHECKING:
    from csf_bench.records.run import Run
    from csf_bench.report.tables.table import Table
    from csf_bench.runner.task import Task

# What --out takes, by the endings of the files' names.
Files: TypeAlias = Mapping[str, str | bytes]


@click.command(cls=Command, example="csf-bench reproduce --layout paper --format latex")
@format_option
@click.option(
    "--layout",
    type=click.Choice(("comparison", "paper"), case_sensitive=False),
    default="comparison",
    help="paper prints just the two tables, in the paper's own columns and with our counts.",
)
@click.option("--explain", is_flag=True, help="Instead, give an account of each row that does not reproduce.")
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
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="S",
    help="The seed of the parameter sets.",
)
@jobs_option
def reproduce(
    form: str,
    layout: str,
    explain: bool,
    source: str,
    settings: tuple[str, ...],
    out: Path | None,
    sensitivity: int | None,
    seed: int,
    jobs: int,
) -> None:
    """Print the paper's Tables 1 and 2, with our counts beside the published ones."""
    from csf_bench.report.reproduction.paper import published_rows
    from csf_bench.runner.plan import Request, plan
    from csf_bench.runner.settings import parse_settings

    asked = {"sensitivity": sensitivity, "explanation": explain, "paper-tables": layout == "paper"}
    stem, *others = [name for name, is_asked in asked.items() if is_asked] or ["reproduction"]
    if others:
        raise InputError("choose one of --layout paper, --explain and --sensitivity")
    chosen = parse_settings(settings)
    requests = [
        Request([row.problem], hessians=[row.hessian], options={"source": source}, settings=chosen)
        for row in published_rows()
    ]
    tasks = [task for request in requests for task in plan(request, notify)]
    if out:
        make_folder(out)
        for ending in ("md", "tex", "csv", "pdf", "png") if sensitivity else ("md", "tex", "csv"):
            refuse_foreign(out / f"{stem}.{ending}")
    if sensitivity:
        files = _sensitivity(tasks, sensitivity, seed, jobs, form, bool(out))
    elif explain:
        files = _explanation(tasks, seed, jobs, form)
    else:
        files = _paper_layout(tasks, form) if layout == "paper" else _comparison(tasks, form)
    if out:
        write_outputs(out, {f"{stem}.{ending}": content for ending, content in files.items()})


def _records(tasks: Sequence["Task"], jobs: int) -> list["Run"]:
    from csf_bench.runner.execution import Execution

    return run_with_progress(tasks, Execution(jobs))


def _rows(tasks: Sequence["Task"]) -> list[dict[str, Any]]:
    from csf_bench.report.reproduction.paper_tables import beside_the_paper

    records = _records(tasks, 1)
    if all(record.n is None for record in records):
        raise Unavailable(f"No run could be carried out: {records[0].message}")
    return beside_the_paper([record.record() for record in records])


def _comparison(tasks: Sequence["Task"], form: str) -> Files:
    from csf_bench.report.reproduction.paper_tables import conclusions, render_reproduction, stable_rows

    rows = _rows(tasks)
    if form in ("csv", "json"):
        emit_records(rows, form)
        notify("\n".join(conclusions(rows)))
    else:
        emit(render_reproduction(rows, form))
    if form == "table":
        emit("\ncsf-bench reproduce --explain gives an account of each row that does not reproduce.\n")
    return _files(partial(render_reproduction, rows), stable_rows(rows))


def _paper_layout(tasks: Sequence["Task"], form: str) -> Files:
    from csf_bench.report.reproduction.paper_layout import failure_notes, layout_rows, render_layout

    rows = _rows(tasks)
    if form in ("csv", "json"):
        emit_rows(layout_rows(rows), form)
        for note in failure_notes(rows):
            notify(note)
    else:
        emit(render_layout(rows, form))
    return _files(partial(render_layout, rows), layout_rows(rows))


def _explanation(tasks: Sequence["Task"], seed: int, jobs: int, form: str) -> Files:
    from csf_bench.report.reproduction.account_tables import account_rows, render_accounts
    from csf_bench.report.reproduction.accounts import Account, candidates_for
    from csf_bench.report.reproduction.paper import published_rows
    from csf_bench.report.reproduction.paper_tables import REPRODUCED, most_that_is_close
    from csf_bench.runner.explanation import accuracy_after, try_candidate, yardstick_tasks

    rows = _rows(tasks)
    missed = {
        published: task
        for published, task, row in zip(published_rows(), tasks, rows, strict=True)
        if row["verdict"] not in REPRODUCED
    }
    # Two rows may share a problem.
    others = {other.key: other for task in missed.values() for other in yardstick_tasks(task)}
    yardstick, accounts = _records(list(others.values()), jobs), []
    for published, task in missed.items():
        most = most_that_is_close(published.nf), most_that_is_close(published.ng)
        trials = [try_candidate(task, one, most, seed) for one in candidates_for(published)]
        runs = [record for record in yardstick if record.problem == published.problem]
        accounts.append(Account(published, accuracy_after(task, published.ng), runs, trials))
    if form in ("csv", "json"):
        emit_rows(account_rows(accounts), form)
    else:
        emit(render_accounts(accounts, rows, form))
    return _files(partial(render_accounts, accounts, rows), account_rows(accounts))


def _files(render: Callable[[str], str], rows: Sequence[Mapping[str, Any]]) -> Files:
    return {"md": render("markdown"), "tex": render("latex"), "csv": rows_to_csv(rows)}


def _sensitivity(tasks: Sequence["Task"], sets: int, seed: int, jobs: int, form: str, draws: bool) -> Files:
    from csf_bench.report.reproduction import readings, sensitivity
    from csf_bench.report.reproduction.paper import published_rows
    from csf_bench.report.tables.formats import render
    from csf_bench.runner.explanation import parameter_sets
    from csf_bench.runner.task import task_for

    refuse_too_many(sets * len(tasks), "this study has", "runs")
    drawn = parameter_sets(sets, seed)

    def varied(task: "Task", chosen: Mapping[str, str]) -> "Task":
        # What --set gives is held fixed.
        parameters = tuple(sorted({**chosen, **dict(task.parameters)}.items()))
        fields = {"hessian": task.run.hessian, "max_iter": task.run.max_iter}
        return task_for(task.problem, task.solver, parameters, **fields)

    counts = sensitivity.counts_by_row(
        _records([varied(task, chosen) for chosen in drawn for task in tasks], jobs)
    )
    table, text = sensitivity.sensitivity_table(counts, seed), sensitivity.sensitivity_csv(counts)

    def readings_table() -> "Table":
        rows = zip(published_rows(), tasks, sensitivity.spreads(counts), strict=True)
        missed = [
            (row, task.with_fields(max_iter=readings.MAX_ITER))
            for row, task, spread in rows
            if not spread.close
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
    return files
