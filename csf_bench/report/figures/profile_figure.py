"""Draws profiles, ratios and costs by size, for a journal: no title, and readable in grey."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, inf, log10
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from csf_bench.records.run import Contender
from csf_bench.report.figures.profiles import Profile
from csf_bench.report.figures.style import add_legend, font_for, literal

MARKERS_ON_A_CURVE = 6


@dataclass(frozen=True)
class Curve:
    label: str
    look: dict[str, Any]


def draw_profile(
    profile: Profile,
    curves: Mapping[Contender, Curve],
    axis: str,
    base: int,
    width: float,
    span: tuple[float, float] | None,
) -> Figure:
    """`width` is in inches, and `span` the range of the logarithmic axis, if not all of it."""
    figure, axes = canvas(
        width, [Line2D([], [], label=curves[name].label, **curves[name].look) for name in profile.ratios]
    )
    widest = max((ratio for ratios in profile.ratios.values() for ratio in ratios if ratio < inf), default=1)
    first, end = span or (profile.start, max(2.0, widest) ** 1.06)
    for position, contender in enumerate(profile.ratios):
        line, markers = dict(curves[contender].look), dict(curves[contender].look)
        line["marker"] = markers["linestyle"] = ""
        places = [first, *(place for place, _ in profile.corners(contender) if first < place < end), end]
        axes.step(places, [profile.fraction(contender, place) for place in places], where="post", **line)
        # Staggered, so that the markers of curves that coincide do not hide each other.
        shares = (np.arange(MARKERS_ON_A_CURVE) + (position + 0.5) / len(profile.ratios)) / MARKERS_ON_A_CURVE
        marked = first * (end / first) ** shares
        axes.plot(marked, [profile.fraction(contender, place) for place in marked], **markers)
    axes.set_xscale("log", base=base)
    axes.xaxis.set_major_locator(
        LogLocator(base, (1, 2, 5) if base == 10 and end < 200 else (1,), numticks=int(2 * width) + 1)
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlim=(first, end), ylim=(-0.01, 1.02), xlabel=axis, ylabel="share solved")
    axes.grid(color="0.9", linewidth=0.5)
    return figure


def draw_ratios(ratios: Sequence[float], pair: Sequence[Curve], width: float) -> Figure:
    """Sorted bars. One that stands for a failure is pale, and reaches the edge."""
    colours = [curve.look["color"] for curve in pair]
    handles = [
        Patch(color=colour, label=f"{curve.label} is better")
        for colour, curve in zip(colours, pair, strict=True)
    ]
    values = np.array(ratios)
    has_failed = np.isinf(values)
    if has_failed.any():
        handles.append(Patch(color="0.5", alpha=0.35, linewidth=0, label="the other failed"))
    figure, axes = canvas(width, handles)
    edge = ceil(np.abs(values[~has_failed]).max(initial=0.5) + 0.2)
    heights, edges = np.clip(values, -edge, edge), np.arange(values.size + 1) + 0.5
    for side, colour in zip((values < 0, values > 0), colours, strict=True):
        for chosen, alpha in ((side & ~has_failed, 1.0), (side & has_failed, 0.35)):
            if values.size > 150:
                axes.stairs(
                    np.where(chosen, heights, 0), edges, fill=True, color=colour, alpha=alpha, linewidth=0
                )
            else:
                axes.bar(
                    np.flatnonzero(chosen) + 1, heights[chosen], 0.8, color=colour, alpha=alpha, linewidth=0
                )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(int(2 * width), integer=True))
    axes.set(
        xlim=(0.4, values.size + 0.6),
        ylim=(-edge, edge),
        xlabel="runs, sorted",
        ylabel=r"$\log_2$ of the ratio",
    )
    axes.grid(axis="y", color="0.9", linewidth=0.5)
    return figure


def draw_growth(
    costs: Mapping[Contender, Mapping[int, float]], curves: Mapping[Contender, Curve], axis: str, width: float
) -> Figure:
    """The cost against n. A cost of NaN breaks the line."""
    handles = [Line2D([], [], label=curves[one].label, **curves[one].look) for one in costs]
    figure, axes = canvas(width, handles, more_left=0.15)
    for contender, by_size in costs.items():
        axes.plot(list(by_size), list(by_size.values()), **curves[contender].look)
    axes.set(xscale="log", yscale="log", xlabel="number of variables $n$")
    axes.set_ylabel(literal(axis), **font_for(axis))
    plain_log_axis(axes.xaxis, width - 0.8)
    plain_log_axis(axes.yaxis, 2.5)
    axes.grid(color="0.9", linewidth=0.5)
    return figure


def plain_log_axis(axis: Axis, length: float) -> None:
    """Ticks in plain numbers, at least two however short its range. `length` is in inches."""
    low, high = axis.get_view_interval()
    count, decades = max(2, int(2 * length)), log10(high / low)
    if decades < 0.7:
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(10, (1, 2, 5) if 3 * decades < count else (1,), numticks=count + 2))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def canvas(
    width: float, handles: Sequence[Any], more_below: float = 0, more_left: float = 0
) -> tuple[Figure, Axes]:
    """Margins are fixed in inches, so that the file has exactly this width and its text its true size."""
    figure = Figure(figsize=(width, 1))
    legend = add_legend(figure, handles)
    left, right, bottom, top = 0.5 + more_left, 0.12, legend + 0.42 + more_below, 0.06
    plot = min(2.6, max(1.3, 0.45 * width))
    height = bottom + plot + top
    figure.set_size_inches(width, height)
    axes = figure.add_axes((left / width, bottom / height, 1 - (left + right) / width, plot / height))
    axes.set_axisbelow(True)
    return figure, axes
