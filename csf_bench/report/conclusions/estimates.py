"""The interval for a ratio of costs, and the test of the problems that only one solver solves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

LEVEL = 0.95
# Even if one solver wins on all of fewer problems than this, chance does that more than once in twenty.
FEWEST = 6
# With the interval's 5%, this keeps the chance of any false claim about a pair below 6%.
SOLVED_SIGNIFICANCE = 0.01


class Estimate(NamedTuple):
    ratio: float | None
    low: float | None
    high: float | None


def t_quantile(problems: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(problems - 1, (1 + LEVEL) / 2))


def geometric_mean(log_ratios: Sequence[float], families: Sequence[str] | None = None) -> Estimate:
    """Of one ratio for each problem, with Student's interval for the mean of their logarithms.

    With `families`, the problems of one family need not be independent.
    """
    if not len(log_ratios):
        return Estimate(None, None, None)
    # Sorted, so that the order of the inputs cannot move the last bit.
    order = np.argsort(log_ratios)
    logs = np.asarray(log_ratios)[order]
    deviations = logs - logs.mean()
    if families is not None:
        deviations = np.bincount(np.unique(families, return_inverse=True)[1][order], deviations)
    if (count := deviations.size) == 1:
        return Estimate(float(np.exp(logs.mean())), None, None)
    margin = t_quantile(count) * np.sqrt(deviations @ deviations * count / (count - 1)) / logs.size
    return Estimate(*np.exp(logs.mean() + np.array([0, -margin, margin])).tolist())


def split_p_value(one: int, other: int) -> float:
    """McNemar's exact test, two-sided: a fair coin decides who solves each of these problems."""
    from scipy.stats import binomtest

    return float(binomtest(one, one + other).pvalue) if one + other else 1.0
