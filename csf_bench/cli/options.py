"""The options that several commands share."""

import click

from csf_bench.common.defaults import DEFAULT_TIMEOUT

FORMATS = ("table", "csv", "json", "markdown", "latex")
SOURCES = ("bundled", "pycutest", "s2mpj")

format_option = click.option(
    "--format",
    "form",
    type=click.Choice(FORMATS, case_sensitive=False),
    default="table",
    help="How to print the results.",
)
source_option = click.option(
    "--source",
    type=click.Choice(("auto", *SOURCES), case_sensitive=False),
    default="auto",
    help="Where the problems come from. auto prefers the bundled definition.",
)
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
timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(min=0, min_open=True),
    default=DEFAULT_TIMEOUT,
    show_default=True,
    metavar="SECONDS",
    help="The limit for one solve, without imports or compilation.",
)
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
