"""Draws a performance profile. Line style and marker tell the solvers apart, so it reads in grey."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from csf_bench.report.comparison import Contender
from csf_bench.report.figures import COLOURS, FORMS, figure_bytes, house_style, literal
from csf_bench.report.profiles import Profile

DASHES: tuple[Any, ...] = (
    "-",
    (0, (5, 1.5)),
    (0, (1, 1)),
    (0, (5, 1.5, 1, 1.5)),
    (0, (2.5, 2.5)),
    (0, (9, 2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
)
MARKERS = "os^Dv<>p"
MARKERS_ON_A_CURVE = 6


def profile_files(
    profile: Profile, title: str, labels: Mapping[Contender, str], styles: Mapping[Contender, int]
) -> dict[str, bytes]:
    """The figure as PDF, SVG and PNG. A solver's number in `styles` gives it one look in every figure."""
    with house_style():
        figure = _draw(profile, title, labels, styles)
        return {form: figure_bytes(figure, form) for form in FORMS}


def _draw(
    profile: Profile, title: str, labels: Mapping[Contender, str], styles: Mapping[Contender, int]
) -> Figure:
    names = [literal(labels[contender]) for contender in profile.ratios]
    columns = max(1, min(3, 78 // (max(map(len, names)) + 8)))
    legend_height = 0.19 * -(-len(names) // columns) + 0.1
    height = 3.5 + legend_height
    figure = Figure(figsize=(5.6, height))
    axes = figure.add_axes((0.11, (legend_height + 0.45) / height, 0.86, 2.75 / height))

    widest = max((ratio for ratios in profile.ratios.values() for ratio in ratios if ratio < inf), default=1)
    end = max(2.0, widest) ** 1.06
    handles = []
    for position, (contender, ratios) in enumerate(profile.ratios.items()):
        style = styles[contender]
        line: dict[str, Any] = {
            "color": COLOURS[style % len(COLOURS)],
            "linestyle": DASHES[style % len(DASHES)],
            "linewidth": 1.4,
        }
        marker: dict[str, Any] = {
            "marker": MARKERS[style % len(MARKERS)],
            "markersize": 4.5,
            "markerfacecolor": "white",
        }
        factors = [*sorted({1.0, *(ratio for ratio in ratios if ratio < inf)}), end]
        axes.step(factors, [profile.fraction(contender, factor) for factor in factors], where="post", **line)
        # Staggered, so that the markers of curves that coincide do not hide each other.
        marked = end ** ((np.arange(MARKERS_ON_A_CURVE) + (position + 0.5) / len(names)) / MARKERS_ON_A_CURVE)
        axes.plot(
            marked,
            [profile.fraction(contender, factor) for factor in marked],
            color=line["color"],
            linestyle="",
            **marker,
        )
        handles.append(Line2D([], [], **line, **marker))

    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.set(
        xlim=(1, end),
        ylim=(-0.01, 1.02),
        xlabel="factor τ of the best solver's cost",
        ylabel="share of problems solved within τ",
    )
    axes.set_title(literal(title), fontsize=10)
    axes.grid(color="0.9", linewidth=0.6)
    figure.legend(
        handles, names, loc="lower center", ncols=columns, handlelength=3.5, fontsize=8.5, borderaxespad=0.1
    )
    return figure
