"""The one test of whether two runs reached the same minimum. It goes by the errors of the runs themselves."""

from decimal import Decimal

from csf_bench.common.statuses import NO_SOLUTION
from csf_bench.records.run import Run
from csf_bench.records.upgrade import scale_of_f

# Without the referee's own figure, f may be off by these multiples of two measures, and by rounding.
OF_STATIONARITY, OF_COMPLEMENTARITY, ROUNDING_OF_F = 100.0, 10.0, 1e-12
# A stated optimum is right to its last digit, and at least to this share of max(1, |f|).
COARSEST_OPTIMUM = 1e-4


def lower_minimum(one: Run, other: Run) -> int:
    """1 if the first of two runs of one problem has the better f, −1 if the other has, and otherwise 0.

    Runs without an f are taken as equal, and so are those that show that there is no minimum.
    """
    if not (has_a_minimum(one) and has_a_minimum(other)):
        return 0
    sign = sign_of(one, other)
    lead = minimised_f(other, sign) - minimised_f(one, sign)
    return 0 if abs(lead) <= error_in_f(one) + error_in_f(other) else 1 if lead > 0 else -1


def misses_optimum(run: Run, optimum: float, sign: int) -> bool:
    """`optimum` is the least f that the problem's file states."""
    error = min(2 * _half_a_digit(optimum), COARSEST_OPTIMUM * max(1.0, abs(optimum)))
    return has_a_minimum(run) and minimised_f(run, sign) - optimum > error_in_f(run) + error


def has_a_minimum(run: Run) -> bool:
    return run.f is not None and run.verdict not in NO_SOLUTION


def error_in_f(run: Run) -> float:
    """Of a measure that an older or a typed row lacks, it is only known that it met the referee's bar."""
    if run.f_error is not None:
        return run.f_error
    size, bar = max(1.0, abs(minimised_f(run, 1))), run.referee_tol
    stationarity = bar if run.stationarity is None else min(run.stationarity, bar)
    complementarity = run.complementarity
    if complementarity is None:
        # The multipliers are not known, and may be as large as f.
        complementarity = bar + size * min(run.violation or 0.0, bar)
    measured = max(OF_STATIONARITY * stationarity, OF_COMPLEMENTARITY * complementarity, ROUNDING_OF_F * size)
    return measured + rounding_of_typed_f(run)


def rounding_of_typed_f(run: Run) -> float:
    assert run.f is not None
    return 0.0 if run.violation is not None else _half_a_digit(run.f)


def _half_a_digit(typed: float) -> float:
    return 0.5 * 10.0 ** int(Decimal(repr(typed)).as_tuple().exponent)


def sign_of(*runs: Run) -> int:
    """−1 if these runs of one problem maximise. A typed one need not say."""
    return -1 if any(run.sense == "max" for run in runs) else 1


def minimised_f(run: Run, sign: int) -> float:
    """Lower is better."""
    assert run.f is not None
    return sign * run.f / scale_of_f(run)
