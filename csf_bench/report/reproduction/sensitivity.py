"""What the paper's rows come to under many parameter sets, and which of them no set reaches."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from math import exp, log
from statistics import fmean, median_low

from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.common.words import counted, listed
from csf_bench.records.run import Run
from csf_bench.report.reproduction.paper import PublishedRow, published_rows
from csf_bench.report.reproduction.paper_tables import is_close
from csf_bench.report.tables.table import Column, Table, Value

# For each published row, the (NF, NG) of each parameter set, or None where it did not solve the problem.
Counts = Sequence[Sequence[tuple[int, int] | None]]


@dataclass(frozen=True)
class Spread:
    problem: str
    hessian: str
    paper_nf: int
    paper_ng: int
    sets: int
    solved: int
    least_nf: int | None
    median_nf: int | None
    most_nf: int | None
    least_ng: int | None
    median_ng: int | None
    most_ng: int | None
    # The sets that give the published pair, and those that come close to it or give it.
    equal: int
    close: int


def counts_by_row(records: Sequence[Run]) -> Counts:
    """The records are those of all the published rows for one set, then for the next."""
    pairs = [(record.nf or 0, record.ng or 0) if record.solved else None for record in records]
    return [pairs[row :: len(published_rows())] for row in range(len(published_rows()))]


def spreads(counts: Counts) -> list[Spread]:
    return [_spread(row, pairs) for row, pairs in zip(published_rows(), counts, strict=True)]


def sensitivity_csv(counts: Counts) -> str:
    return to_csv([field.name for field in fields(Spread)], map(astuple, spreads(counts)))


def sensitivity_table(counts: Counts, seed: int) -> Table:
    found = spreads(counts)
    columns = [
        Column("Problem", numeric=False),
        Column("Hessian", numeric=False),
        *(Column(title, group=name) for name in ("NF", "NG") for title in ("Nie", "min", "median", "max")),
        *(Column(title, group="Sets") for title in ("solved", "close", "equal")),
    ]
    rows: list[list[Value]] = [
        [
            *(row.problem, row.hessian),
            *(row.paper_nf, row.least_nf, row.median_nf, row.most_nf),
            *(row.paper_ng, row.least_ng, row.median_ng, row.most_ng),
            *(row.solved, row.close, row.equal),
        ]
        for row in found
    ]

    def names(rows: Sequence[Spread]) -> str:
        return listed(dict.fromkeys(row.problem for row in rows)) or "none"

    notes = [
        "The range and the median are over the sets that solve the problem. "
        "Equal sets give the published NF and NG, and close ones are near both.",
        f"No set reaches the published pair on: {names([row for row in found if not row.equal])}. "
        f"None comes close on: {names([row for row in found if not row.close])}.",
        _best_set(counts),
    ]
    caption = (
        f"NF and NG of Algorithm 3 under {counted(found[0].sets, 'random parameter set')} (seed {seed})."
    )
    return Table(columns, rows, caption, notes, "sensitivity")


def _spread(row: PublishedRow, pairs: Sequence[tuple[int, int] | None]) -> Spread:
    solved = [pair for pair in pairs if pair]
    nf, ng = _range([a for a, _ in solved]), _range([b for _, b in solved])
    close = sum(is_close(a, row.nf) and is_close(b, row.ng) for a, b in solved)
    return Spread(
        row.problem,
        row.hessian,
        row.nf,
        row.ng,
        len(pairs),
        len(solved),
        *nf,
        *ng,
        solved.count((row.nf, row.ng)),
        close,
    )


def _range(counts: Sequence[int]) -> tuple[int | None, int | None, int | None]:
    return (min(counts), median_low(counts), max(counts)) if counts else (None, None, None)


def _best_set(counts: Counts) -> str:
    published = [(row.nf, row.ng) for row in published_rows()]
    sets = list(zip(*counts, strict=True))
    most = max(sum(ours == theirs for ours, theirs in zip(pairs, published, strict=True)) for pairs in sets)
    factors = [
        exp(
            fmean(
                abs(log(a / b))
                for both in zip(pairs, published, strict=True)
                for a, b in zip(*both, strict=True)
            )
        )
        for pairs in sets
        if all(pairs)
    ]
    best = f", and the least deviation factor is {min(factors):.2f}" if factors else ""
    return f"One set reaches at most {most} of the {len(published)} published pairs{best}."
