"""`csf-bench check`"""

from dataclasses import replace
from pathlib import Path

import click

from csf_bench.cli.options import derivatives_option, jobs_option, set_option, timeout_option
from csf_bench.cli.output import Progress, emit
from csf_bench.common.defaults import COMPONENTWISE
from csf_bench.common.errors import Unavailable
from csf_bench.files.text import write_file


@click.command()
@click.option(
    "--baseline",
    type=click.Path(path_type=Path),
    default="results/baseline.csv",
    show_default=True,
    metavar="FILE.csv",
    help="What `run --format csv` printed.",
)
@click.option("--slack", default="0", metavar="N|P%", help="Let a count rise by N, or by P percent.")
@click.option("--update", is_flag=True, help="Rewrite the baseline with today's counts.")
@set_option
@derivatives_option
@jobs_option
@timeout_option
def check(
    baseline: Path,
    slack: str,
    update: bool,
    settings: tuple[str, ...],
    jobs: int,
    timeout: float,
    check_derivatives: bool,
) -> None:
    """Rerun a baseline, and exit with 1 if a run stops being solved or its Iter, NF or NG rises."""
    from csf_bench.bench.baseline import Slack, differences, read_baseline
    from csf_bench.bench.record_csv import records_to_csv
    from csf_bench.bench.runner import Execution, execute
    from csf_bench.bench.settings import parse_settings
    from csf_bench.report.formats import to_text
    from csf_bench.report.table import Column, Table

    allowed = Slack.parse(slack)
    rows, tasks = zip(*read_baseline(baseline, parse_settings(settings), timeout), strict=True)
    # What is written today is judged by today's test.
    tasks = tuple(
        replace(
            task,
            problem=replace(task.problem, check_derivatives=check_derivatives),
            referee=COMPONENTWISE if update else task.referee,
        )
        for task in tasks
    )
    with Progress(log=False) as progress:
        records = [
            result.record for result in execute(tasks, Execution(jobs), progress.notify, progress.advance)
        ]
    found = [item for run in zip(rows, tasks, records, strict=True) for item in differences(*run, allowed)]
    if found:
        columns = [Column(title, numeric=False) for title in ("Run", "Measure", "Baseline", "Now", "Verdict")]
        emit(
            to_text(
                Table(
                    columns, [[item.run, item.measure, item.before, item.now, item.verdict] for item in found]
                )
            )
            + "\n"
        )
    regressions = sum(item.is_regression for item in found)
    emit(
        f"{len(records)} run(s) checked: {regressions} regression(s), "
        f"{len(found) - regressions} other difference(s).\n"
    )

    if update:
        for row, record in zip(rows, records, strict=True):
            if (record["n"] is None or record["status"] == "unsupported") and row.get("solved") is not False:
                raise Unavailable(
                    f"the baseline is unchanged, because {record['problem']} "
                    f"could not be run: {record['message']}"
                )
        # A user's own columns stay. Times go, so that the file changes only with the results.
        updated = [
            {**row, **record, "time": None, "solver_time": None}
            for row, record in zip(rows, records, strict=True)
        ]
        write_file(baseline, records_to_csv(updated))
        emit(f"Updated {baseline}.\n")
    elif regressions:
        raise SystemExit(1)
