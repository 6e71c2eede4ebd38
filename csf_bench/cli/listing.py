"""`csf-bench list`"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import click

from csf_bench.cli.help import Command
from csf_bench.cli.options import format_option
from csf_bench.cli.output import as_json, emit, notify
from csf_bench.common.defaults import SOURCES
from csf_bench.common.words import counted

if TYPE_CHECKING:
    from csf_bench.sources.catalogue import Listing

SIZE = click.IntRange(min=0)


@click.command("list", cls=Command, example="csf-bench list --constraints equality --max-n 5")
@click.option(
    "--source",
    type=click.Choice(("auto", *SOURCES), case_sensitive=False),
    help="Whose problems to list. The default is bundled, "
    "or with --problems auto: every source that works here.",
)
@click.option(
    "--problems", multiple=True, metavar="LIST", help="Only these, such as the members of @cutest-eq."
)
@click.option(
    "--constraints",
    type=click.Choice(("none", "equality", "bounds", "inequality"), case_sensitive=False),
    help="Only problems whose hardest kind of constraint is this one.",
)
@click.option("--min-n", type=SIZE, metavar="N", help="At least N variables.")
@click.option("--max-n", type=SIZE, metavar="N", help="At most N variables.")
@click.option("--min-m", type=SIZE, metavar="M", help="At least M constraints.")
@click.option("--max-m", type=SIZE, metavar="M", help="At most M constraints.")
@click.option(
    "--objective",
    type=click.Choice(("constant", "varying"), case_sensitive=False),
    help="Only problems whose objective is so. It implies --inspect.",
)
@click.option(
    "--jacobian",
    type=click.Choice(("full-rank", "deficient"), case_sensitive=False),
    help="Only problems whose Jacobian is so at the start. It implies --inspect.",
)
@click.option("--inspect", is_flag=True, help="Load each problem, to fill in those two columns.")
@format_option
def list_problems(
    source: str | None,
    problems: tuple[str, ...],
    constraints: str | None,
    inspect: bool,
    form: str,
    **limits: Any,
) -> None:
    """List the problems of a source, and the named sets."""
    from csf_bench.common.spelling import natural_order
    from csf_bench.files.spreadsheet import to_csv
    from csf_bench.report.tables.formats import render
    from csf_bench.report.tables.table import Column, Table, number
    from csf_bench.sources.catalogue import Listing
    from csf_bench.sources.sets import SETS, members

    source = source or ("auto" if problems else "bundled")
    traits = {name: limits.pop(name) for name in ("objective", "jacobian")}

    def passes(item: Listing) -> bool:
        return constraints in (None, item.constraints) and _within(item, limits)

    found = _listings(source, problems, passes, inspect or any(traits.values()))
    if unknown := sum(
        any(word and not getattr(item, name) for name, word in traits.items()) for item in found
    ):
        notify(f"Left out: {counted(unknown, 'problem')} of which that could not be told.")
    found = [
        item for item in found if all(word in (None, getattr(item, name)) for name, word in traits.items())
    ]
    found.sort(key=lambda item: natural_order(item.problem))

    if form == "json":
        emit(as_json([asdict(item) for item in found]))
    elif form == "csv":
        emit(
            to_csv([field.name for field in fields(Listing)], (list(asdict(item).values()) for item in found))
        )
    else:
        columns = [
            Column(
                field.name.capitalize() if len(field.name) > 1 else field.name,
                field.name in ("n", "m", "optimum"),
            )
            for field in fields(Listing)
        ]
        rows = [list((asdict(item) | {"optimum": number(item.optimum, ".8g")}).values()) for item in found]
        emit(render(Table(columns, rows), form))
    if form == "table":
        notify(f"\n{counted(len(found), 'problem')}.")
        if source == "bundled":
            sets = [[name, str(len(members(name))), meaning] for name, meaning in SETS.items()]
            emit(
                "\n"
                + render(
                    Table([Column("Set", False), Column("Problems"), Column("Meaning", False)], sets), form
                )
            )


def _listings(
    source: str, problems: Sequence[str], passes: Callable[["Listing"], bool], inspects: bool
) -> list["Listing"]:
    from csf_bench.sources import names
    from csf_bench.sources.catalogue import listings, listings_of

    if source != "auto":
        names.require_source(source)
    if problems:
        specs = names.resolve_problems(problems, source)
        found = listings_of(specs)
    else:
        working = [name for name in SOURCES if source in (name, "auto") and not names.SOURCES[name].missing()]
        found = [item for name in working for item in listings(name) if passes(item)]
        specs = [names.resolve_problems([item.problem], item.source)[0] for item in found if inspects]
    # A problem file says nothing until it is loaded.
    unseen = {
        place: (item, spec)
        for place, (item, spec) in enumerate(zip(found, specs, strict=False))
        if spec.path or (inspects and not item.objective and (item.n is None or passes(item)))
    }
    if unseen:
        from csf_bench.bench.inspection import inspected

        for place, item in zip(unseen, inspected(list(unseen.values()), notify), strict=True):
            found[place] = item
    return list(filter(passes, found))


def _within(item: Any, limits: dict[str, int | None]) -> bool:
    """A problem of unknown size passes no limit on it."""
    for name, limit in limits.items():
        side, _, dimension = name.partition("_")
        size = getattr(item, dimension)
        if limit is not None and (size is None or (size < limit if side == "min" else size > limit)):
            return False
    return True
