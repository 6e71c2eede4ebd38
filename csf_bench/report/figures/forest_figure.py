"""A forest plot: each ratio of costs with its interval, on a logarithmic axis."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from csf_bench.records.run import Contender
from csf_bench.report.conclusions.contrast import Contrast
from csf_bench.report.conclusions.estimates import FEWEST
from csf_bench.report.figures.profile_figure import Curve, plain_log_axis
from csf_bench.report.figures.style import font_for, literal
from csf_bench.report.tables.tex_names import as_plain, has_tex

# In inches: a line of text, a character, and the margins that hold the axis and the counts.
LINE, CHARACTER, BOTTOM, RIGHT = 0.15, 0.062, 0.45, 0.35
# The share of the width that the names may take.
NAMES = 0.45


def draw_forest(
    found: Sequence[Contrast], curves: Mapping[Contender, Curve], axis: str, width: float
) -> Figure:
    """Each has a ratio. If there are groups, each has a heading."""
    room, is_grouped = int(NAMES * width / CHARACTER), len({one.group for one in found}) > 1
    rows: list[tuple[str, Contrast | None]] = []
    for group, members in groupby(found, key=lambda one: one.group):
        if is_grouped:
            rows.append((_wrapped(group, room), None))
        rows += [(_wrapped(curves[one.solver].label, room), one) for one in members]
    lines = np.array([label.count("\n") + 1 for label, _ in rows])
    longest = max(len(line) for label, _ in rows for line in as_plain(label).split("\n"))
    left, plot = CHARACTER * min(longest, room) + 0.15, LINE * (lines.sum() + 1)
    height = BOTTOM + plot + 0.05
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((left / width, BOTTOM / height, 1 - (left + RIGHT) / width, plot / height))

    # The x of a label is in inches from the left edge, and its y that of its row.
    margins = blended_transform_factory(figure.dpi_scale_trans, axes.transData)
    for place, (label, one) in zip(np.cumsum(lines) - lines / 2, rows, strict=True):
        style: dict[str, Any] = {"transform": margins, "va": "center", "size": 8}
        name = "\n".join(map(literal, label.split("\n")))
        if one is None:
            axes.text(0.02, place, name, fontfamily="STIXGeneral", weight="bold", **style)
            continue
        axes.text(left - 0.06, place, name, ha="right", **style, **font_for(name))
        axes.text(width - 0.02, place, str(one.measured), ha="right", **style)
        look = curves[one.solver].look
        if one.measured >= FEWEST:
            axes.plot(np.array([one.low, one.high]), [place, place], color=look["color"], linewidth=1.1)
        axes.plot(np.array([one.ratio]), [place], **look)
    axes.axvline(1, color="black", linewidth=0.6)
    axes.set(xscale="log", yticks=[], ylim=(lines.sum() + 0.5, -0.5))
    axes.set_xlabel(literal(axis), **font_for(literal(axis)))
    low, high = axes.get_xlim()
    axes.set_xlim(min(low, 0.9), max(high, 1.1))
    plain_log_axis(axes.xaxis, width - left - RIGHT)
    axes.spines["left"].set_visible(False)
    axes.set_axisbelow(True)
    axes.grid(axis="x", color="0.9", linewidth=0.5)
    return figure


def _wrapped(label: str, room: int) -> str:
    return label if has_tex(label) else textwrap.fill(label, room, break_on_hyphens=False)
