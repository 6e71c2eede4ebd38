"""Another paper's rule for solved, in place of the referee's own."""

from collections.abc import Sequence
from math import inf, nan

from csf_bench.common.errors import InputError
from csf_bench.common.statuses import SOLVED_VERDICTS
from csf_bench.records.run import Run

SENTENCES = {
    "claim": "A run counts as solved if its solver claims so, whatever the referee found.",
    "stationary": "A run counts as solved if it is feasible and stationary, even at a saddle or a maximum.",
    "infeasible": "A run counts as solved if it claims that the problem is infeasible, and the referee "
    "confirms that.",
}
_VERDICTS = {"stationary": (*SOLVED_VERDICTS, "saddle"), "infeasible": ("infeasible",)}


def parse_rule(text: str | None) -> str:
    """It is empty for the referee's own."""
    if (word := (text or "").strip().casefold()) in ("", *SENTENCES):
        return word
    try:
        bar = float(word)
    except ValueError:
        bar = nan
    if not 0 < bar < inf:
        raise InputError(
            f"--solved-by takes {', '.join(SENTENCES)}, or a bar on the residuals such as 1e-4; not {text!r}"
        )
    return f"{bar:g}"


def apply_rule(runs: Sequence[Run], rule: str) -> list[str]:
    """Returns the warnings."""
    if not rule:
        return []
    if rule == "infeasible" and any(
        run.is_refereed and run.status == rule and not run.verdict for run in runs
    ):
        raise InputError(
            "an earlier release stored claims of infeasibility here, and did not judge them; "
            "`run --replace` does those runs again"
        )
    for run in runs:
        is_solved = _is_solved(run, rule)
        run.appearance = run.appearance._replace(solved_by=rule, is_rejected=is_solved and not run.solved)
        run.solved = is_solved
    if not all(run.is_refereed for run in runs):
        return ["The rows that were not refereed keep their own verdicts under --solved-by."]
    return []


def _is_solved(run: Run, rule: str) -> bool:
    if rule in _VERDICTS and run.verdict:
        return run.verdict in _VERDICTS[rule]
    if rule == "infeasible" and run.status:
        return run.status == rule
    if not run.is_refereed or rule in _VERDICTS:
        return run.solved
    if rule == "claim":
        return run.status == "converged"
    return all(one is not None and one <= float(rule) for one in (run.violation, run.stationarity))


def rule_sentence(rule: str) -> str:
    return SENTENCES.get(
        rule, f"A run counts as solved if its violation and its stationarity are at most {rule}."
    )
