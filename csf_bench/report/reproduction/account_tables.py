"""What `reproduce --explain` prints."""

from collections.abc import Mapping, Sequence
from typing import Any

from csf_bench.common.words import listed
from csf_bench.records.trials import Accuracy
from csf_bench.report.reproduction.accounts import Account, candidate_words
from csf_bench.report.tables.formats import render
from csf_bench.report.tables.table import Column, Table, Value

# Below this, an error is mostly rounding, which differs from one processor to the next.
LEAST_ERROR = 1e-10
LEGEND = (
    "NF, NG and the accuracy at the end are for the default parameters, and are blank if the method does not "
    "stop. Under a random set it need only stop by its own test. The yardstick leaves out the solvers "
    "without gradients. A candidate that was chosen because it fits is no reproduction."
)


def render_accounts(accounts: Sequence[Account], rows: Sequence[Mapping[str, Any]], form: str) -> str:
    """`rows` are those of the main tables."""
    tables = [_account_table(account, with_legend=account is accounts[0]) for account in accounts]
    return "\n".join(render(table, form) for table in [*tables, _iterations_table(rows)])


def account_rows(accounts: Sequence[Account]) -> list[dict[str, Any]]:
    """One for each candidate, for CSV and JSON."""
    rows = []
    for account in accounts:
        row = account.row
        shared = {"problem": row.problem, "hessian": row.hessian, "paper_nf": row.nf, "paper_ng": row.ng}
        shared |= {f"{name}_at_paper_ng": value for name, value in _rounded(account.accuracy).items()}
        for count in ("nf", "ng"):
            fewest = account.fewest(count, row.hessian == "exact")
            shared[f"fewest_{count}"] = fewest and fewest.count
        for trial in account.trials:
            nf, ng = trial.counts or (None, None)
            own = {
                "candidate": candidate_words(trial.candidate),
                "n": trial.n,
                "m": trial.m,
                "nf": nf,
                "ng": ng,
            }
            sets = {
                "sets": len(trial.counts_by_set),
                "close": account.close_sets(trial),
                "equal": account.equal_sets(trial),
            }
            rows.append(shared | own | _rounded(trial.accuracy) | sets | {"conclusion": account.conclusion()})
    return rows


def _rounded(accuracy: Accuracy | None) -> dict[str, float | None]:
    if accuracy is None:
        return dict.fromkeys(Accuracy._fields)
    return {
        name: float(f"{error:.0e}") if error >= LEAST_ERROR else 0.0
        for name, error in accuracy._asdict().items()
    }


def _error_text(error: float) -> str:
    return f"{error:.0e}" if error >= LEAST_ERROR else f"<{LEAST_ERROR:.0e}"


def _account_table(account: Account, with_legend: bool) -> Table:
    row, sets = account.row, f"of {len(account.trials[0].counts_by_set)} sets"
    columns = [
        Column("Candidate", numeric=False),
        *map(Column, ("n", "m", "NF", "NG", "Error in f", "Violation")),
        *(Column(title, group=sets) for title in ("close", "equal")),
    ]
    lines: list[list[Value]] = [
        [
            candidate_words(trial.candidate),
            trial.n,
            trial.m,
            *(trial.counts or (None, None)),
            *(map(_error_text, trial.accuracy) if trial.accuracy else (None, None)),
            account.close_sets(trial),
            account.equal_sets(trial),
        ]
        for trial in account.trials
    ]
    hessian = "exact Hessians" if row.hessian == "exact" else "BFGS"
    caption = (
        f"{row.problem} with {hessian}, for which the paper has NF/NG = {account.published} "
        f"at n = {row.n} and m = {row.m}."
    )
    notes = [LEGEND] if with_legend else []
    notes += [account.accuracy_words(), account.yardstick_words(), account.conclusion()]
    return Table(columns, lines, caption, notes, f"explanation-{row.problem}-{row.hessian}")


def _iterations_table(all_rows: Sequence[Mapping[str, Any]]) -> Table:
    rows = [row for row in all_rows if row["paper_iter"] is not None]
    columns = [
        Column("Problem", numeric=False),
        *(Column(title, group=whose) for whose in ("Nie", "ours") for title in ("Iter", "NG - 1")),
    ]
    lines: list[list[Value]] = [
        [row["problem"], row["paper_iter"], row["paper_ng"] - 1, row["iter"], row["ng"] and row["ng"] - 1]
        for row in rows
    ]
    fitting = [row["problem"] for row in rows if row["paper_iter"] == row["paper_ng"] - 1]
    matched = [row["problem"] for row in rows if row["paper_iter"] + 1 == row["ng"]]
    note = (
        f"The published Iter is the published NG - 1 on {len(fitting)} of {len(rows)} rows: "
        f"{listed(fitting)}. Counted so, our runs have the published Iter on: {listed(matched) or 'none'}."
    )
    caption = "Iter read as NG - 1, which is the number of new points at which a tangential step is computed."
    return Table(columns, lines, caption, [note], "explanation-iterations")
