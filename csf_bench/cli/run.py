"""`csf-bench run`"""

import shlex
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from csf_bench.cli.help import Command
from csf_bench.cli.output import Progress, emit, emit_records, emit_rows, notify
from csf_bench.cli.shared_options import (
    F,
    derivatives_option,
    flag_of,
    format_option,
    in_process_option,
    jobs_option,
    schema_option,
    set_option,
    traceback_option,
)
from csf_bench.common.defaults import RERUNS
from csf_bench.common.errors import InputError
from csf_bench.common.extras import require_extra
from csf_bench.common.files.outputs import refuse_foreign, write_outputs
from csf_bench.common.spelling import ALTERATIONS
from csf_bench.records import schema

if TYPE_CHECKING:
    from csf_bench.records.run import Run
    from csf_bench.report.comparison import Comparison
    from csf_bench.report.tables.table import Table
    from csf_bench.runner.task import Task
    from csf_bench.runner.workers.worker import Result

POSITIVE = click.FloatRange(min=0, min_open=True)
# Options that change no record. A scheduler's address is private too.
NOT_STORED = ("form", "columns", "trace", "plot", "traceback", "scheduler")
# The schema's options follow those that are named here.
SECTIONS = {
    "What to run and print": ["--problems", "--solver", "--hessian", "--columns", "--format"],
    "Storing and resuming": ["--out", "--replace", "--force", "--rerun", "--history"],
    schema.SETTINGS: ["--set", "--sweep"],
    schema.PROBLEMS: ["--alter", "--scale-objective", "--scale-constraints", "--starts"],
    schema.CHANCE: ["--noise", "--repeats"],
    schema.REFEREEING: ["--check-derivatives"],
    "Looking at a run": ["--trace", "--plot", "--traceback", "--in-process"],
    "Running in parallel": ["--jobs", "--scheduler"],
}
for _field in schema.SCHEMA.values():
    if _field.flag:
        SECTIONS[_field.flag.section].append(flag_of(_field.name))


def _schema_options(command: F) -> F:
    for name in reversed(schema.OPTIONS):
        command = schema_option(name)(command)
    return command


@click.command(
    cls=Command,
    example="csf-bench run --problems HS6,BT2 --hessian bfgs --columns nf,ng,iter",
    sections=SECTIONS,
)
@click.option(
    "--problems",
    multiple=True,
    metavar="LIST",
    help="Names, @sets, problem files, .nl files or folders of them, text files of names and the "
    "CSV of `list`, as in HS6,@bt,my.py,model.nl,list.txt,LUKVLE1:N=1000. The default is @paper.",
)
@click.option(
    "--solver",
    multiple=True,
    metavar="LIST",
    help="csf (the default), csf-plus, ipopt, uno-filtersqp, uno-funnelsqp, "
    "trust-constr, slsqp, cobyqa, cobyla, FILE.py:FUNCTION, MODULE:FUNCTION, casadi:PLUGIN or "
    "ampl:EXECUTABLE. "
    "LABEL=SOLVER gives one a name of your own.",
)
@click.option("--hessian", multiple=True, metavar="LIST", help="exact (the default), bfgs, sr1 or lbfgs.")
@_schema_options
@set_option
@click.option(
    "--sweep",
    multiple=True,
    metavar="NAME=V1,V2",
    help="Run each solver that has this parameter once for each value. Repeat it for a grid.",
)
@derivatives_option
@click.option(
    "--alter",
    type=click.Choice(ALTERATIONS, case_sensitive=False),
    help="Add a constraint that cannot be met, or one that repeats an equality as a square.",
)
@click.option("--scale-objective", type=POSITIVE, metavar="X", help="Multiply the objective by X.")
@click.option("--scale-constraints", type=POSITIVE, metavar="X", help="Multiply the constraints by X.")
@click.option(
    "--starts",
    type=click.IntRange(min=0),
    metavar="K",
    help="Add K perturbed starts to the standard one.",
)
@click.option(
    "--noise",
    multiple=True,
    metavar="f=X,c=X,g=X,jacobian=X",
    help="Add Gaussian noise with these standard deviations to what the solvers see. 1% is relative, and X "
    "alone serves all four. Repeat it for more levels.",
)
@click.option(
    "--repeats", type=click.IntRange(min=1), metavar="K", help="Do each run K times, each with its own seed."
)
@click.option(
    "--history", is_flag=True, help="Store the true f and violation at each point in --out, for --accuracy."
)
@click.option(
    "--trace",
    is_flag=True,
    help="Show each step of csf and csf-plus, or the points of another solver, on standard error.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw the runs on one problem, as PDF, SVG or PNG.",
)
@format_option
@click.option(
    "--columns",
    multiple=True,
    metavar="LIST",
    help="Print only these fields, such as nf,ng,iter, beside each run's name and any failure.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Store each record here, and do only what is missing.",
)
@click.option("--replace", is_flag=True, help="Rerun what --out holds from other options or older files.")
@click.option(
    "--force",
    is_flag=True,
    help="Do these runs again, whatever --out holds. Without --problems and --solver, all its runs.",
)
@click.option(
    "--rerun",
    type=click.Choice(RERUNS, case_sensitive=False),
    help="Do these runs of --out again, and no others. Without --problems and --solver, all such runs.",
)
@jobs_option
@traceback_option
@in_process_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
def run(form: str, columns: Sequence[str], trace: bool, plot: Path | None, **options: Any) -> None:
    """Run solvers on problems, and print one row for each run."""
    from csf_bench.runner.execution import Execution, execute
    from csf_bench.runner.plan import Request
    from csf_bench.runner.settings import parse_settings, parse_sweeps
    from csf_bench.runner.stored_plan import tasks_of_command

    context = click.get_current_context()
    request = Request(
        problems=options["problems"] or None,
        solvers=options["solver"] or None,
        hessians=options["hessian"],
        options={name: options[name] for name in schema.OPTIONS if _is_typed(context, name)},
        settings=parse_settings(options["settings"]),
        sweeps=parse_sweeps(options["sweep"]),
        scale_objective=options["scale_objective"],
        scale_constraints=options["scale_constraints"],
        alter=options["alter"],
        starts=options["starts"],
        repeats=options["repeats"],
        noise=options["noise"],
        check_derivatives=options["check_derivatives"],
        trace=trace or plot is not None,
        history=plot is not None or options["history"],
    )
    if options["history"] and not options["out"]:
        raise InputError("--history needs --out, the folder in which it is stored")
    options["command"] = _as_typed(context)
    execution = Execution(**{field.name: options[field.name] for field in fields(Execution)})
    tasks = tasks_of_command(request, execution, notify)
    if plot:
        _check_plot(plot, tasks)
    if columns:
        _check_columns(columns, tasks)
    # What a solver prints in this process must not spoil a file of results.
    with Progress() as progress, redirect_stdout(sys.stdout if form == "table" else sys.stderr):
        results = execute(tasks, execution, progress.notify, progress.advance)
    if not results:
        return

    records = [result.record for result in results]
    if trace:
        _print_traces(results)
    if columns:
        _print_columns(records, columns, form)
    else:
        _print_records(records, form)
    if plot:
        _draw(plot, results)
    if all(record.status == "unsupported" or record.n is None for record in records):
        notify("No run could be carried out.")
        raise SystemExit(1)


def _is_typed(context: click.Context, name: str) -> bool:
    return context.get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE


def _as_typed(context: click.Context) -> str:
    """The command that repeats this one on another machine."""
    from csf_bench.records.own_paths import own_paths, without_own_paths

    words = ["csf-bench", "run"]
    for option in context.command.params:
        name = str(option.name)
        if name in NOT_STORED or not _is_typed(context, name):
            continue
        if isinstance(value := context.params[name], bool):
            words.append((option.opts if value else option.secondary_opts)[0])
            continue
        texts = list(map(str, value if option.multiple else [value]))
        paths = own_paths(texts)
        for text in texts:
            words += [option.opts[0], without_own_paths(text, paths)]
    return shlex.join(words)


def _print_records(records: Sequence["Run"], form: str) -> None:
    from csf_bench.records.own_paths import to_pass_on
    from csf_bench.report.comparison import Comparison
    from csf_bench.report.reproduction.paper import published_counts
    from csf_bench.report.tables.formats import render, to_text
    from csf_bench.report.tables.run_table import run_table
    from csf_bench.report.tables.summary import summary_table
    from csf_bench.runner.environment import software_column

    # A file of records may serve as a baseline, which needs its paths.
    records = records if form in ("csv", "json") else to_pass_on(records)
    comparison = Comparison(records)
    if form in ("csv", "json"):
        rows = [record.record() | published_counts(record) for record in records]
        if form == "csv":
            rows = [row | software_column(record) for row, record in zip(rows, records, strict=True)]
        emit_records(rows, form)
    elif comparison.has_repeats:
        emit(render(_repeats_table(records, comparison, ("points", "violation", "stationarity")), form))
    else:
        emit(render(run_table(records, comparison), form))
    # Only the plain table has room for a second one after it.
    summary = "\n" + to_text(summary_table(comparison))
    (emit if form == "table" else notify)(summary)


def _check_columns(columns: Sequence[str], tasks: Sequence["Task"]) -> None:
    """Before the runs, unless a solver may return fields of its own."""
    from csf_bench.report.selection import parse_fields, words_of

    if not words_of(columns):
        raise InputError("--columns takes a list of fields, such as nf,ng,iter")
    if all(task.solver.built_in for task in tasks):
        parse_fields(columns, "--columns", are_costs=False)


def _print_columns(records: Sequence["Run"], columns: Sequence[str], form: str) -> None:
    from csf_bench.records.own_paths import to_pass_on
    from csf_bench.report.comparison import Comparison
    from csf_bench.report.selection import parse_fields
    from csf_bench.report.tables.formats import render
    from csf_bench.report.tables.problem_table import formats_of
    from csf_bench.report.tables.run_table import chosen_columns_rows, chosen_columns_table

    try:
        fields = parse_fields(columns, "--columns", are_costs=False, runs=records)
    except InputError:
        # The runs are done, and must not be lost to a typing mistake.
        _print_records(records, form)
        raise
    records = records if form in ("csv", "json") else to_pass_on(records)
    comparison = Comparison(records)
    if form in ("csv", "json"):
        emit_rows(chosen_columns_rows(records, fields), form)
    elif comparison.has_repeats:
        emit(render(_repeats_table(records, comparison, fields), form))
    else:
        emit(render(chosen_columns_table(records, comparison, formats_of(comparison, fields, {})), form))


def _repeats_table(records: Sequence["Run"], comparison: "Comparison", fields: Sequence[str]) -> "Table":
    from csf_bench.records.differences import BROKEN
    from csf_bench.report.tables.problem_table import formats_of, problem_table
    from csf_bench.report.tables.run_table import failure_notes

    table = problem_table(comparison, formats_of(comparison, fields, {}))
    broken = [record for record in records if record.status in BROKEN]
    return replace(table, notes=[*table.notes, *failure_notes(broken)])


def _print_traces(results: Sequence["Result"]) -> None:
    from csf_bench.report.tables.formats import to_text
    from csf_bench.report.tables.run_table import history_table, trace_table

    for result in results:
        if result.events:
            notify(to_text(trace_table(result.record, result.events)))
        elif result.history:
            notify(to_text(history_table(result.record, result.history)))


def _check_plot(path: Path, tasks: Sequence["Task"]) -> None:
    if path.suffix.lower() not in (".pdf", ".svg", ".png"):
        raise InputError(f"--plot takes a file that ends in .pdf, .svg or .png, not {path.name}")
    if (problems := len({(task.problem, task.run.noise) for task in tasks})) > 1:
        raise InputError(f"--plot draws one problem at one level of noise, and this command has {problems}")
    require_extra("plot", "--plot")
    refuse_foreign(path)


def _draw(path: Path, results: Sequence["Result"]) -> None:
    from csf_bench.records.own_paths import to_pass_on
    from csf_bench.report.figures.run_figure import Drawn, run_picture
    from csf_bench.report.tables.run_table import run_name

    last = max((result.record.start, result.record.repeat) for result in results)
    results = [result for result in results if (result.record.start, result.record.repeat) == last]
    for result in results:
        if not result.history:
            notify(f"There is nothing to draw of {run_name(result.record)}: {result.record.message}")
    shown = zip(to_pass_on([result.record for result in results]), results, strict=True)
    if runs := [Drawn(record, one.history, one.events) for record, one in shown if one.history]:
        write_outputs(path.parent, {path.name: run_picture(runs, path.suffix.lower()[1:])})
        notify(f"Wrote {path}")
