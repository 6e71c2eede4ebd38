"""The signs that qualify a run in a table, and what they mean."""

from csf_bench.records.run import Instance, Run
from csf_bench.report.comparison import Comparison

FAILED, HIGHER, NO_MINIMUM, SLACKS = "†", "§", "¶", "°"
MEANINGS = {
    FAILED: "Not solved.",
    HIGHER: "A different local optimum: another solver reached a better f, or the problem states one.",
    NO_MINIMUM: "Not a minimum: the point is stationary, but a saddle or a maximum.",
    SLACKS: "The solver was given squared slacks, and was judged on the original problem.",
}


def mark_of(comparison: Comparison, instance: Instance, run: Run) -> str:
    if not run.solved:
        return FAILED
    return NO_MINIMUM if run.is_saddle else HIGHER if comparison.at_higher_minimum(instance, run) else ""


def explained(marks: set[str]) -> list[str]:
    return [f"{mark} {meaning}" for mark, meaning in MEANINGS.items() if mark in "".join(marks)]
