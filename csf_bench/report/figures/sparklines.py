"""The small curves that the page shows under a failed run with a history."""

import numpy as np

from csf_bench.common.arrays import Vector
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
    places = np.linspace(0, len(history) - 1, min(len(history), MOST_POINTS)).round().astype(int)
    curves = []
    for name, values in zip(("f", "violation"), history[places].T, strict=True):
        values = values[np.isfinite(values)]
        if values.size > 1 and values.any():
            curves.append((f"{name} from {values[0]:.3g} to {values[-1]:.3g}", _polyline(values)))
    return curves


def _polyline(values: Vector) -> str:
    """On a scale that is logarithmic on either side of zero, since they span many powers of ten."""
    least = max(np.abs(values[values != 0]).min(), LEAST_MAGNITUDE)
    heights = np.sign(values) * (np.log(np.abs(values) + least) - np.log(least))
    xs = np.linspace(0, WIDTH, values.size)
    ys = 1 + (HEIGHT - 2) * (heights.max() - heights) / (np.ptp(heights) or 1)
    return " ".join(f"{x:.0f},{y:.0f}" for x, y in zip(xs, ys, strict=True))
