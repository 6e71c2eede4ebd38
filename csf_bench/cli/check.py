"""`csf-bench check`"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from csf_bench.cli.help import Command
from csf_bench.cli.output import emit, notify, run_with_progress
from csf_bench.cli.shared_options import (
    derivatives_option,
    in_process_option,
    jobs_option,
    set_option,
    timeout_option,
    traceback_option,
)
from csf_bench.common.errors import InputError
from csf_bench.common.files.outputs import refuse_foreign, write_outputs
from csf_bench.common.words import counted, listed

if TYPE_CHECKING:
    from csf_bench.records.differences import Difference


@click.command(cls=Command, example="csf-bench check --baseline baseline.csv --slack 10%")
@click.option(
    "--baseline",
    type=click.Path(path_type=Path),
    default="results/baseline.csv",
    show_default=True,
    metavar="FILE.csv|DIR",
    help="What `run --format csv` printed, or a folder from `run --out`.",
)
@click.option("--slack", default="0", metavar="N|P%", help="Let a count rise by N, or by P percent.")
@click.option(
    "--counts",
    multiple=True,
    metavar="LIST",
    help="Guard only these of iter, nf, ng, nc, nj, nh, nhp and points.",
)
@click.option(
    "--check-minimum/--no-check-minimum",
    default=True,
    help="Fail when a solved run ends at a higher minimum, or at a saddle. On by default.",
)
@click.option("--update", is_flag=True, help="Rewrite the rows that have changed.")
@click.option(
    "--format",
    "form",
    type=click.Choice(("table", "markdown"), case_sensitive=False),
    default="table",
    help="How to print the differences.",
)
@click.option(
    "--junit",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE.xml",
    help="Also write a JUnit file.",
)
@set_option
@derivatives_option
@jobs_option
@timeout_option
@traceback_option
@in_process_option
def check(baseline: Path, update: bool, form: str, junit: Path | None, **options: Any) -> None:
    """Rerun a baseline, and exit with 1 if a run stops being solved, ends higher, or costs more."""
    from csf_bench.cli.junit import junit_xml
    from csf_bench.records import differences as gate
    from csf_bench.records.own_paths import to_pass_on
    from csf_bench.records.store import is_folder
    from csf_bench.runner.behaviour import order_dependence
    from csf_bench.runner.execution import Execution
    from csf_bench.runner.gate.baseline import read_baseline, update_baseline
    from csf_bench.runner.gate.folder import read_folder
    from csf_bench.runner.plan import Request
    from csf_bench.runner.settings import parse_settings

    slack, counts = gate.Slack.parse(options["slack"]), gate.parse_counts(options["counts"])
    # A folder knows its own timeout.
    is_typed = click.get_current_context().get_parameter_source("timeout") is not ParameterSource.DEFAULT
    request = Request(
        options={"timeout": options["timeout"]} if is_typed else {},
        settings=parse_settings(options["settings"]),
        check_derivatives=options["check_derivatives"],
    )
    if not is_folder(baseline):
        stored = read_baseline(baseline, request, counts, update, notify)
        rows, tasks = stored.rows, stored.tasks
    elif update:
        raise InputError(f"--update rewrites a CSV file. For a folder, use: run --out {baseline} --force")
    else:
        rows, tasks = read_folder(baseline, request, notify)
    if junit:
        refuse_foreign(junit)
    execution = Execution(options["jobs"], traceback=options["traceback"], in_process=options["in_process"])
    records = run_with_progress(tasks, execution)

    keys = [run.key for run in to_pass_on([task.run for task in tasks])]
    differences = [
        gate.differences(key, row, record, slack, counts, options["check_minimum"])
        for key, row, record in zip(keys, rows, to_pass_on(records), strict=True)
    ]
    runs = [
        (key, [item for item in items if item.matters]) for key, items in zip(keys, differences, strict=True)
    ]
    found = [item for _, items in runs for item in items]
    fault = None
    if not (update or any(map(gate.is_guarded, rows))):
        fault = "The baseline guards nothing: none of its runs is solved. Mend the solver, and use --update."
    if not update and any(row.has_older_rules and items for row, (_, items) in zip(rows, runs, strict=True)):
        emit(_older_rules_lines(baseline, is_folder(baseline)))
    _print(found, len(records), fault, form)
    if unguarded := [item for items in differences for item in items if not item.matters]:
        emit(_unguarded_line(unguarded))
    if fault:
        emit(f"{fault}\n")
    elif unsolved := sum(not row.solved for row in rows):
        emit(f"Not solved in the baseline: {unsolved} of them.\n")
    changed = [(task, record) for task, record, (_, items) in zip(tasks, records, runs, strict=True) if items]
    for notice in order_dependence(changed):
        notify(notice)
    if junit:
        write_outputs(junit.parent, {junit.name: junit_xml(baseline.name, runs, fault)})
    if update:
        rewritten = update_baseline(stored, records, counts)
        emit(
            f"Updated {counted(rewritten, 'row')} of {baseline}.\n"
            if rewritten
            else f"{baseline} is up to date.\n"
        )
    elif fault or any(item.is_regression for item in found):
        raise SystemExit(1)


def _older_rules_lines(baseline: Path, is_folder: bool) -> str:
    remedy = f"run --out {baseline} --force" if is_folder else "--update"
    return (
        "The baseline comes from older rules, and was run under today's. That alone can cause differences.\n"
        f"`{remedy}` brings it up to date.\n\n"
    )


def _print(found: Sequence["Difference"], runs: int, fault: str | None, form: str) -> None:
    from csf_bench.report.tables.formats import render
    from csf_bench.report.tables.table import Cell, Column, Table

    regressions = sum(item.is_regression for item in found)
    if form == "markdown":
        emit(f"### csf-bench check: {'failed' if regressions or fault else 'passed'}\n\n")
    if found:
        columns = [Column(title, numeric=False) for title in ("Run", "Measure", "Baseline", "Now", "Verdict")]
        rows = [
            [item.run, item.measure, item.before, item.now, Cell(item.verdict, bold=item.is_regression)]
            for item in sorted(found, key=lambda item: not item.is_regression)
        ]
        emit(render(Table(columns, rows), form) + "\n")
    emit(
        f"{runs} run(s) checked: {regressions} regression(s), {len(found) - regressions} other "
        "difference(s).\n"
    )


def _unguarded_line(changes: Sequence["Difference"]) -> str:
    measures = listed(dict.fromkeys(item.measure for item in changes))
    rises = sum(item.now is None or item.now > item.before for item in changes)
    runs, falls = counted(len({item.run for item in changes}), "run"), len(changes) - rises
    return f"Counts that are not guarded ({measures}) changed in {runs}: {rises} rose and {falls} fell.\n"
