"""Another paper's rule for solved, in place of the referee's verdict."""

from collections.abc import Sequence
from math import inf, nan

from csf_bench.common.errors import InputError
from csf_bench.records.run import Run

CLAIM = "claim"


def parse_rule(text: str | None) -> str:
    """It is empty for the referee's own."""
    if (word := (text or "").strip().casefold()) in ("", CLAIM):
        return word
    try:
        bar = float(word)
    except ValueError:
        bar = nan
    if not 0 < bar < inf:
        raise InputError(f"--solved-by takes claim, or a bar on the residuals such as 1e-4; not {text!r}")
    return f"{bar:g}"


def apply_rule(runs: Sequence[Run], rule: str) -> list[str]:
    """Returns the warnings."""
    for run in runs if rule else ():
        is_solved = run.solved
        if run.is_refereed and rule == CLAIM:
            is_solved = run.status == "converged"
        elif run.is_refereed:
            is_solved = all(
                one is not None and one <= float(rule) for one in (run.violation, run.stationarity)
            )
        run.appearance = run.appearance._replace(solved_by=rule, is_rejected=is_solved and not run.solved)
        run.solved = is_solved
    if rule and not all(run.is_refereed for run in runs):
        return ["--solved-by does not change the rows that were not refereed: they keep their own verdicts."]
    return []


def rule_sentence(rule: str) -> str:
    if rule == CLAIM:
        return "A run counts as solved if its solver claims so, whatever the referee found."
    return f"A run counts as solved if its violation and its stationarity are at most {rule}."
