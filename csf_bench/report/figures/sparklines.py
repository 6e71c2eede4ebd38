"""The small curves that the page shows under a failed run with a history."""

import numpy as np

from csf_bench.common.arrays import Vector
from csf_bench.problem import Indices
from csf_bench.records.history import read_rows
from csf_bench.records.run import Run

MOST_POINTS = 40
# In pixels.
WIDTH, HEIGHT = 80, 16
LEAST_MAGNITUDE = 1e-16


def sparklines(run: Run) -> list[tuple[str, str]]:
    """For f and for the violation: the words, and the points of an SVG polyline."""
    if (history := read_rows(run)) is None:
        return []
    curves = []
    for name, values in zip(("f", "violation"), history.T, strict=True):
        values = values[np.isfinite(values)]
        if values.size > 1 and values.any():
            words = f"{name} starts at {values[0]:.3g}, ranges from {values.min():.3g} to {values.max():.3g}"
            # The answer need not be the last point that was evaluated.
            if (answer := run.value(name)) is not None:
                words, values = f"{words}, and ends at {answer:.3g}", np.append(values, answer)
            curves.append((words, _polyline(values)))
    return curves


def _extremes(values: Vector) -> Indices:
    """The places of the ends, and of the least and the greatest value in each stretch."""
    stretches = np.array_split(np.arange(values.size), min(values.size, MOST_POINTS // 2))
    inner = [one[pick(values[one])] for one in stretches for pick in (np.argmin, np.argmax)]
    return np.unique([0, *inner, values.size - 1])


def _polyline(values: Vector) -> str:
    """On a scale that is logarithmic on either side of zero, since they span many powers of ten."""
    least = max(np.abs(values[values != 0]).min(), LEAST_MAGNITUDE)
    heights = np.sign(values) * (np.log(np.abs(values) + least) - np.log(least))
    places = _extremes(values)
    xs, heights = WIDTH * places / (values.size - 1), heights[places]
    ys = 1 + (HEIGHT - 2) * (heights.max() - heights) / (np.ptp(heights) or 1)
    return " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys, strict=True))
