"""`csf-bench list`"""

import re
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any

import click

from csf_bench.cli.help import Command
from csf_bench.cli.output import as_json, emit, notify
from csf_bench.cli.shared_options import format_option
from csf_bench.common.defaults import SOURCES
from csf_bench.common.errors import InputError
from csf_bench.common.kinds import CONSTRAINT_KINDS, OBJECTIVE_CLASSES
from csf_bench.common.words import counted

if TYPE_CHECKING:
    from csf_bench.sources.catalogue import Listing

SIZE_TYPE = click.IntRange(min=0)
# A table has the finer `kind` under the title of `constraints`.
SHOWN = (
    "problem",
    "source",
    "n",
    "m",
    "constraints",
    "parameters",
    "optimum",
    "note",
    "objective",
    "jacobian",
    "class",
)
LISTING_COLUMNS = (*SHOWN, "kind")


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
    type=click.Choice((*CONSTRAINT_KINDS, "bounds"), case_sensitive=False),
    metavar="KIND",
    help=f"Only problems of this kind: {', '.join(CONSTRAINT_KINDS)}. bounds is both kinds with bounds.",
)
@click.option(
    "--class",
    "wanted_class",
    metavar="CLASS",
    help="Only problems of CUTEst's class: the objective's, such as quadratic, or its start, such as QL.",
)
@click.option("--min-n", type=SIZE_TYPE, metavar="N", help="At least N variables.")
@click.option("--max-n", type=SIZE_TYPE, metavar="N", help="At most N variables.")
@click.option("--min-m", type=SIZE_TYPE, metavar="M", help="At least M constraints.")
@click.option("--max-m", type=SIZE_TYPE, metavar="M", help="At most M constraints.")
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
    wanted_class: str | None,
    inspect: bool,
    form: str,
    **limits: Any,
) -> None:
    """List the problems of a source, and the named sets."""
    from csf_bench.common.files.spreadsheet import to_csv
    from csf_bench.common.spelling import natural_order
    from csf_bench.report.tables.formats import render
    from csf_bench.report.tables.table import Column, Table, number
    from csf_bench.sources.catalogue import Listing
    from csf_bench.sources.sets import SETS, members

    source = source or ("auto" if problems else "bundled")
    traits = {name: limits.pop(name) for name in ("objective", "jacobian")}

    pattern = _class_pattern(wanted_class) if wanted_class else ""

    def passes(item: Listing) -> bool:
        is_in_class = not wanted_class or fnmatchcase(item.classification or "", pattern)
        return constraints in (None, item.constraints, item.kind) and is_in_class and _within(item, limits)

    found = _listings(source, problems, passes, inspect or any(traits.values()))
    if unknown := sum(
        any(word and not getattr(item, name) for name, word in traits.items()) for item in found
    ):
        notify(f"Left out: {counted(unknown, 'problem')} of which that could not be told.")
    found = [
        item for item in found if all(word in (None, getattr(item, name)) for name, word in traits.items())
    ]
    found.sort(key=lambda item: natural_order(item.problem))

    rows = [
        {name: getattr(item, "classification" if name == "class" else name) for name in LISTING_COLUMNS}
        for item in found
    ]
    if form == "json":
        emit(as_json(rows))
    elif form == "csv":
        emit(to_csv(LISTING_COLUMNS, (list(row.values()) for row in rows)))
    else:
        columns = [
            Column(name.capitalize() if len(name) > 1 else name, name in ("n", "m", "optimum"))
            for name in SHOWN
        ]
        for row in rows:
            row |= {"optimum": number(row["optimum"], ".8g"), "constraints": row["kind"]}
        emit(render(Table(columns, [[row[name] for name in SHOWN] for row in rows]), form))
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


def _class_pattern(text: str) -> str:
    letters = {word: letter for letter, word in OBJECTIVE_CLASSES.items()}
    start = letters.get(re.sub(r"[\s_]+", "-", text.strip().casefold()), text.strip().upper())
    if not re.fullmatch(rf"[{''.join(OBJECTIVE_CLASSES)}?*]([UXBNLQO?*]([RI?*][\w?*-]*)?)?", start):
        raise InputError(
            f"--class takes {', '.join(letters)}; or the start of a classification, such as QL or ?B; "
            f"not {text!r}"
        )
    return f"{start}*"


def _listings(
    source: str, problems: Sequence[str], passes: Callable[["Listing"], bool], inspects: bool
) -> list["Listing"]:
    from csf_bench.sources import names
    from csf_bench.sources.catalogue import listings, listings_of

    if source != "auto":
        names.require_source(source)
    if problems:
        specs = names.resolve_problems(problems, source)
        if notice := names.unknown_names_notice(specs):
            notify(notice)
        specs = [spec for spec in specs if spec.source != "unknown"]
        found = listings_of(specs)
    else:
        working = [
            name for name in SOURCES if source in (name, "auto") and not names.SOURCE_MODULES[name].missing()
        ]
        found = [item for name in working for item in listings(name) if passes(item)]
        specs = [names.resolve_problems([item.problem], item.source)[0] for item in found if inspects]
    # A problem file says nothing until it is loaded.
    unseen = {
        place: (item, spec)
        for place, (item, spec) in enumerate(zip(found, specs, strict=False))
        if spec.path or (inspects and not item.objective and (item.n is None or passes(item)))
    }
    if unseen:
        from csf_bench.runner.inspection import inspected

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
