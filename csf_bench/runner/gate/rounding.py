"""Tells a regression from a change that rounding alone can cause."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from csf_bench.records.differences import BROKEN, Difference
from csf_bench.records.run import Run
from csf_bench.runner.task import Task

# A dozen starts, in rounds, so that a run which is soon excused does not cost them all.
ROUNDS_OF_NUDGES = (range(1, 4), range(4, 13))


def excused(
    tasks: Sequence[Task],
    records: Sequence[Run],
    compared: Callable[[int, Run], list[Difference]],
    carry_out: Callable[[Sequence[Task]], Sequence[Run]],
) -> set[int]:
    """The places of the runs that got worse, yet meet the baseline from a nudged start.

    `compared` gives a record's differences from the row at a place.
    """
    worse = {
        place for place, record in enumerate(records) if _may_be_rounding(record, compared(place, record))
    }
    found: set[int] = set()
    for nudges in ROUNDS_OF_NUDGES:
        if not (trials := [(place, nudge) for place in sorted(worse - found) for nudge in nudges]):
            break
        ends = carry_out([replace(tasks[place], nudge=nudge) for place, nudge in trials])
        for (place, _), end in zip(trials, ends, strict=True):
            if not any(one.is_regression for one in compared(place, end)):
                found.add(place)
    return found


def _may_be_rounding(record: Run, differences: Sequence[Difference]) -> bool:
    regressions = [one for one in differences if one.is_regression]
    return (
        bool(regressions) and record.status not in BROKEN and all(one.is_of_the_path for one in regressions)
    )
