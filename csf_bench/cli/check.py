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
from csf_bench.common.words import counted

if TYPE_CHECKING:
    from csf_bench.records.differences import Difference
    from csf_bench.records.run import Run
    from csf_bench.report.gate_summary import Checked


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
    from csf_bench.records.own_paths import to_pass_on, without_folders
    from csf_bench.records.store import is_folder
    from csf_bench.report.gate_summary import Checked, result_sentence
    from csf_bench.runner.behaviour import order_dependence
    from csf_bench.runner.environment import other_packages
    from csf_bench.runner.execution import Execution
    from csf_bench.runner.gate.baseline import read_baseline, update_baseline
    from csf_bench.runner.gate.folder import read_folder
    from csf_bench.runner.gate.rounding import excused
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
        rows, tasks, since = stored.rows, stored.tasks, sorted(set(other_packages(stored.rows)))
    elif update:
        raise InputError(f"--update rewrites a CSV file. For a folder, use: run --out {baseline} --force")
    else:
        rows, tasks, since = read_folder(baseline, request, notify)
    if junit:
        refuse_foreign(junit)
    execution = Execution(options["jobs"], traceback=options["traceback"], in_process=options["in_process"])
    records = run_with_progress(tasks, execution)

    keys = [run.key for run in to_pass_on([task.run for task in tasks])]

    def compared(place: int, record: "Run") -> list["Difference"]:
        return gate.differences(keys[place], rows[place], record, slack, counts, options["check_minimum"])

    found = [compared(place, record) for place, record in enumerate(to_pass_on(records))]
    if not update:
        for place in excused(tasks, records, compared, lambda again: run_with_progress(again, execution)):
            found[place] = [one.as_rounding() for one in found[place]]
    runs = [Checked(*parts) for parts in zip(keys, rows, records, found, strict=True)]
    fault = None
    if not (update or any(map(gate.is_guarded, rows))):
        fault = "The baseline guards nothing: none of its runs is solved. Mend the solver, and use --update."
    has_failed = bool(fault) or any(run.is_worse for run in runs)
    lines = [result_sentence(runs, counts, has_failed), fault]
    if not update and any(run.row.has_older_rules and run.changes for run in runs):
        lines.append(_older_rules_words(baseline, is_folder(baseline)))
    if since:
        lines.append(without_folders(f"Since the baseline was made: {'; '.join(since)}."))
    _print(lines, runs, form)
    for notice in order_dependence(
        [(task, run.record) for task, run in zip(tasks, runs, strict=True) if run.changes]
    ):
        notify(notice)
    if junit:
        cases = [(run.key, run.changes) for run in runs]
        write_outputs(junit.parent, {junit.name: junit_xml(baseline.name, cases, fault)})
    if update:
        rewritten = update_baseline(stored, records, counts)
        emit(
            f"Updated {counted(rewritten, 'row')} of {baseline}.\n"
            if rewritten
            else f"{baseline} is up to date.\n"
        )
    elif has_failed:
        raise SystemExit(1)


def _older_rules_words(baseline: Path, is_folder: bool) -> str:
    remedy = f"run --out {baseline} --force" if is_folder else "--update"
    return (
        "The baseline comes from older rules, and was run under today's. That alone can cause differences. "
        f"`{remedy}` brings it up to date."
    )


def _print(lines: Sequence[str | None], runs: Sequence["Checked"], form: str) -> None:
    from csf_bench.report.gate_summary import changes_table, unguarded_words
    from csf_bench.report.tables.formats import escape_markdown, render
    from csf_bench.report.tables.table import one_line

    unsolved = sum(not run.row.solved for run in runs)
    lines = [
        *lines,
        unguarded_words(runs),
        f"Not solved in the baseline: {unsolved} of its runs." * bool(unsolved),
    ]
    as_text, gap = (escape_markdown, "\n\n") if form == "markdown" else (one_line, "\n")
    emit(gap.join(as_text(line) for line in lines if line) + "\n")
    if table := changes_table(runs):
        emit("\n" + render(table, form))
