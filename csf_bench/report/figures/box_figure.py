"""Box plots of a residual on a logarithmic scale: a group for each condition, and a box for each solver."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from csf_bench.records.run import Contender
from csf_bench.report.figures.profile_figure import Curve, canvas
from csf_bench.report.figures.style import literal
from csf_bench.report.tables.quartiles import quartiles_of

# A smaller value, such as 0, is drawn here.
LOWEST_DRAWN = 1e-16
HATCHES = ("", "////", "....", "xxxx", "\\\\\\\\", "----", "++++")
# The share of the space between two groups that the boxes of one take.
GROUP_WIDTH = 0.75


def draw_boxes(
    groups: Mapping[str, Mapping[Contender, Sequence[float]]],
    curves: Mapping[Contender, Curve],
    axis: str,
    width: float,
) -> Figure:
    """A box spans the quartiles, and its whiskers all the values."""
    fills = {
        contender: {
            "facecolor": to_rgba(curve.look["color"], 0.3),
            "edgecolor": curve.look["color"],
            "hatch": HATCHES[place % len(HATCHES)],
            "linewidth": 0.7,
        }
        for place, (contender, curve) in enumerate(curves.items())
    }
    labels = [_group_label(condition) for condition in groups]
    handles = [Patch(label=curves[one].label, **fills[one]) for one in curves]
    figure, axes = canvas(width, handles, 0.13 * (max(label.count("\n") for label in labels) - 1), 0.1)
    step = GROUP_WIDTH / len(curves)
    for centre, values in enumerate(groups.values()):
        for place, contender in enumerate(curves):
            drawn = np.maximum(values.get(contender, []), LOWEST_DRAWN).tolist()
            if quartiles := quartiles_of(drawn):
                line = {"color": fills[contender]["edgecolor"], "linewidth": 0.7}
                box = dict(
                    zip(("q1", "med", "q3"), quartiles, strict=True), whislo=min(drawn), whishi=max(drawn)
                )
                axes.bxp(
                    [box],
                    [centre + (place + 0.5) * step - GROUP_WIDTH / 2],
                    widths=0.8 * step,
                    patch_artist=True,
                    showfliers=False,
                    manage_ticks=False,
                    boxprops=dict(fills[contender]),
                    whiskerprops=line,
                    capprops=line,
                    medianprops={"color": "black", "linewidth": 1.1},
                )
    axes.set(yscale="log", ylabel=axis, xlim=(-0.5, len(groups) - 0.5))
    axes.set_xticks(range(len(groups)), labels)
    axes.grid(axis="y", color="0.9", linewidth=0.5)
    return figure


def _group_label(condition: str) -> str:
    """One size for f, c and their derivatives is written once, and otherwise each has a line."""
    short = re.sub(r"noise f=(\S+) c=\1 g=\1 jacobian=\1(?=$|,)", r"noise \1", condition)
    lines = re.split(r", |(?<!noise) (?=\w+=)", short)
    return "\n".join(map(literal, lines)) or "no noise"
