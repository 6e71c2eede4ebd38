"""Which minimum a run ended at."""

from csf_bench.records.run import Run
from csf_bench.records.upgrade import scale_of_f

# Runs are at different minima when f differs by this much, relative to max(1, |f|).
MINIMUM_GAP = 1e-4

# A run's f may be off by these multiples of its stationarity and its complementarity, and by rounding.
OF_STATIONARITY, OF_COMPLEMENTARITY, ROUNDING_OF_F = 100.0, 10.0, 1e-12


def is_higher(f: float, lowest: float) -> bool:
    return f > lowest + MINIMUM_GAP * max(1.0, abs(lowest))


def gap_between(one: Run, other: Run) -> float:
    """The least difference in f that counts between two runs of one solver.

    Where f is small, as after a good fit, it is as small as the accuracy of the two runs allows.
    """
    size = min(abs(minimised_f(run, 1)) for run in (one, other))
    return max(MINIMUM_GAP * size, min(MINIMUM_GAP, max(map(_error_in_f, (one, other)))), ROUNDING_OF_F)


def _error_in_f(run: Run) -> float:
    """Of a measure that an older or a typed row lacks, it is only known that it met the referee's bar."""
    stationarity, complementarity = (
        run.referee_tol if value is None else value for value in (run.stationarity, run.complementarity)
    )
    return max(OF_STATIONARITY * stationarity, OF_COMPLEMENTARITY * complementarity)


def is_no_minimum(run: Run) -> bool:
    """Whether it ended at a saddle or a maximum."""
    return run.second_order == "failed"


def sign_of(*runs: Run) -> int:
    """−1 if these runs of one problem maximise. A typed one need not say."""
    return -1 if any(run.sense == "max" for run in runs) else 1


def minimised_f(run: Run, sign: int) -> float:
    """Lower is better."""
    assert run.f is not None
    return sign * run.f / scale_of_f(run)
