"""The options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from csf_bench.records.schema import SCHEMA

F = TypeVar("F", bound=Callable[..., Any])

FORMATS = ("table", "csv", "json", "markdown", "latex")


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def schema_option(name: str) -> Callable[[F], F]:
    """The schema checks its value, as it does one from Python or from a baseline."""
    field, flag = SCHEMA[name], flag_of(name)
    assert field.flag is not None
    if field.kind is bool:
        return click.option(f"{flag}/--no-{flag[2:]}", default=field.default, help=field.flag.help)
    return click.option(
        flag,
        type=click.Choice(field.choices, case_sensitive=False) if field.choices else field.kind,
        default=None if field.default == "" else field.default,
        show_default=bool(field.default) and field.kind is not str,
        metavar=field.flag.metavar,
        help=field.flag.help,
    )


format_option = click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="table",
    help="How to print the results.",
)
source_option = schema_option("source")
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a solver's parameter, such as normal_step=vardi. "
    "Repeat it for more; SOLVER.NAME sets one solver's, and is how a peer gets an option.",
)
jobs_option = click.option(
    "--jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Worker processes."
)
timeout_option = schema_option("timeout")
derivatives_option = click.option(
    "--check-derivatives/--no-check-derivatives",
    default=True,
    help="Compare the derivatives of a problem file with finite differences first. On by default.",
)
in_process_option = click.option(
    "--in-process",
    is_flag=True,
    help="Run in this process, without a timeout, so that breakpoint() works and an exception is raised.",
)
traceback_option = click.option(
    "--traceback", is_flag=True, help="Show the whole traceback of an exception in a solver or a problem."
)
solved_by_option = click.option(
    "--solved-by",
    metavar="RULE",
    help="What counts as solved: stationary (saddles too), infeasible (a confirmed claim of that), "
    "claim (the solver's word), or a bar on the residuals, such as 1e-4.",
)
typed_measure_option = click.option(
    "--typed-measure",
    metavar="FIELD",
    help="What a table with one column for each solver holds. Default: nf.",
)
reference_option = click.option(
    "--reference", metavar="SOLVER", help="The solver that each other is compared with. Default: the first."
)
by_option = click.option(
    "--by",
    metavar="GROUPS",
    help="Compare in groups too: size, constraints, class, noise, or a CSV file with problem and group.",
)
