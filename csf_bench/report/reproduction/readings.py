"""Whether another reading of the paper reaches the rows that no parameter set comes close to."""

from collections.abc import Mapping, Sequence
from math import log

from csf_bench.common.words import listed
from csf_bench.records.run import Run
from csf_bench.report.reproduction.paper import PublishedRow
from csf_bench.report.reproduction.paper_tables import is_close
from csf_bench.report.tables.table import Column, Table, Value, number

READINGS = ({"stop": "squared"}, {"hessian_of": "objective"}, {"stop": "squared", "hessian_of": "objective"})
# Far beyond any published count. The objective's Hessian often crawls.
MAX_ITER = 100

# A published row, a reading, and the records of every parameter set.
Study = tuple[PublishedRow, Mapping[str, str], Sequence[Run]]


def readings_table(studies: Sequence[Study]) -> Table:
    columns = [
        Column("Problem", numeric=False),
        Column("Reading", numeric=False),
        Column("Nie"),
        *(Column(title, group="Least") for title in ("NF", "NG")),
        *(Column(title, group="Sets") for title in ("stop", "close", "equal")),
        *(Column(title, group="Nearest set") for title in ("NF/NG", "error in f", "violation")),
    ]
    rows: list[list[Value]] = []
    reached: dict[str, list[str]] = {"equal": [], "close": []}
    for row, reading, records in studies:
        stopped = [record for record in records if record.status == "converged"]
        close = sum(
            is_close(one.value("nf"), row.nf) and is_close(one.value("ng"), row.ng) for one in stopped
        )
        equal = sum((one.nf, one.ng) == (row.nf, row.ng) for one in stopped)
        words = " ".join(f"{name}={value}" for name, value in reading.items())
        least = [min((one.value(name) for one in stopped), default=None) for name in ("nf", "ng")]
        rows.append(
            [
                row.problem,
                words,
                f"{row.nf}/{row.ng}",
                *least,
                len(stopped),
                close,
                equal,
                *_nearest(row, stopped),
            ]
        )
        if equal:
            reached["equal"].append(row.problem)
        if close:
            reached["close"].append(row.problem)
    equals, closes = (listed(dict.fromkeys(reached[kind])) or "none" for kind in ("equal", "close"))
    notes = [
        f"A set counts if the method stops within {MAX_ITER} iterations, whether or not the referee agrees.",
        f"Some reading gives the published pair on: {equals}. Some reading comes close on: {closes}.",
    ]
    caption = "Other readings of the paper, under the same sets, on the rows where no set comes close."
    return Table(columns, rows, caption, notes, "readings")


def _nearest(row: PublishedRow, records: Sequence[Run]) -> list[Value]:
    if not records:
        return [None] * 3
    best = min(
        records, key=lambda one: abs(log(one.value("nf") / row.nf)) + abs(log(one.value("ng") / row.ng))
    )
    error = None if best.optimum is None or best.f is None else abs(best.f - best.optimum)
    return [f"{best.nf}/{best.ng}", number(error, ".0e"), number(best.violation, ".0e")]
