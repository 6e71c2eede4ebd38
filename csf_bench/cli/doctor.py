"""`csf-bench doctor`"""

import click

from csf_bench import __version__
from csf_bench.cli.help import Command
from csf_bench.cli.output import emit
from csf_bench.common.errors import Unavailable
from csf_bench.common.extras import missing_extra
from csf_bench.common.words import listed


@click.command(cls=Command, example="csf-bench doctor")
def doctor() -> None:
    """Say which sources and solvers work here, by trying each, and how to get the others."""
    from csf_bench.report.tables.formats import to_text
    from csf_bench.report.tables.table import Column, Table
    from csf_bench.runner.adapters.nlpsol import can_load, known_plugins
    from csf_bench.runner.adapters.registry import SOLVERS
    from csf_bench.runner.execution import Execution, execute
    from csf_bench.runner.plan import Request, plan
    from csf_bench.sources.names import SOURCE_MODULES

    trials = {
        ("source", name): Request(["HS6"], options={"source": name, "timeout": 60}) for name in SOURCE_MODULES
    }
    trials |= {("solver", name): Request(["HS6"], [name], options={"timeout": 60}) for name in SOLVERS}
    faults: dict[tuple[str, str], str | None] = {}
    tasks = {}
    for part, request in trials.items():
        try:
            (tasks[part],) = plan(request, lambda _: None)
        except (Unavailable, ValueError) as error:
            faults[part] = str(error)
    for part, result in zip(tasks, execute(list(tasks.values()), Execution(), lambda _: None), strict=True):
        faults[part] = None if result.record.solved else f"it failed on HS6: {result.record.message}"
    purposes = {
        "nl": ".nl files, and the csf-plus executable",
        "dask": "--scheduler",
        "plot": "profiles and --plot",
    }
    extras = {("extra", name): purpose for name, purpose in purposes.items()}
    faults |= {part: missing_extra(part[1]) for part in extras}

    def detail(kind: str, name: str) -> str:
        if kind == "source":
            return f"{len(SOURCE_MODULES[name].names())} problems"
        return SOLVERS[name].description if kind == "solver" else f"for {extras[kind, name]}"

    parts = [*trials, *extras]
    rows = [
        [*part, "no" if faults[part] else "yes", "see below" if faults[part] else detail(*part)]
        for part in parts
    ]
    columns = [Column(title, numeric=False) for title in ("Kind", "Name", "Works", "Detail")]
    emit(to_text(Table(columns, rows, f"csf-bench {__version__}")))
    loadable = [name for name in known_plugins() if can_load(name)]
    emit(f"\nCasADi can load these, for --solver casadi:PLUGIN: {listed(loadable)}.\n")
    for part in parts:
        if faults[part]:
            emit(f"\n{part[1]}: {faults[part]}\n")
