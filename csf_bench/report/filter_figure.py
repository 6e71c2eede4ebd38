"""A picture of one run: the filter in the (p, f) plane, and the measures by iteration."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from csf_bench.method.outcome import TraceEvent
from csf_bench.report.figures import COLOURS, figure_bytes, house_style, literal

BLUE, ORANGE, GREEN, BLACK = COLOURS[:4]
# Values below these are drawn at them, because a logarithmic axis has no zero.
LEAST_P, LEAST_MEASURE = 1e-20, 1e-16


def run_picture(events: Sequence[TraceEvent], title: str, form: str) -> bytes:
    with house_style():
        figure = Figure(figsize=(10, 5.2), layout="constrained")
        axes = figure.subplot_mosaic(
            [["plane", name] for name in ("violation", "stationarity", "radius")], width_ratios=[1.15, 1]
        )
        figure.suptitle(literal(title))
        _draw_plane(axes["plane"], events)
        _draw_history([axes["violation"], axes["stationarity"], axes["radius"]], events)
        return figure_bytes(figure, form)


def _draw_plane(axes: Axes, events: Sequence[TraceEvent]) -> None:
    # A point appears only if the method evaluated both f and c there.
    placed = [
        (event, max(event.p, LEAST_P), event.f)
        for event in events
        if event.kind not in ("restoration", "end")
        and event.p is not None
        and event.f is not None
        and isfinite(event.p + event.f)
    ]
    path = [item for item in placed if item[0].accepted]
    axes.set(
        xscale="log", xlabel="violation p", ylabel="objective f", title="Iterates, and the filter at the end"
    )
    if not path:
        return
    for (_, *before), (event, *after) in pairwise(path):
        restored = event.kind == "restored"
        style = {
            "arrowstyle": "->",
            "color": ORANGE if restored else BLUE,
            "linestyle": "--" if restored else "-",
            "linewidth": 0.9,
        }
        axes.annotate("", (after[0], after[1]), (before[0], before[1]), arrowprops=style)

    def scatter(items: Sequence[tuple[Any, float, float]], label: str, **style: Any) -> None:
        if items:
            axes.plot([p for _, p, _ in items], [f for _, _, f in items], linestyle="", label=label, **style)

    scatter(
        [item for item in path if item[0].kind != "restored"], "iterate", marker="o", markersize=4, color=BLUE
    )
    scatter(
        [item for item in path if item[0].kind == "restored"],
        "after restoration",
        marker="s",
        markersize=4,
        color=ORANGE,
    )
    scatter(path[:1], "start", marker="^", markersize=9, color=BLACK, markerfacecolor="none")
    scatter(path[-1:], "end", marker="*", markersize=12, color=BLACK, markerfacecolor="none")
    # The iterates set the view; a wild rejected point must not squeeze them.
    axes.margins(0.08)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    scatter([item for item in placed if not item[0].accepted], "rejected", marker="x", color="0.35")
    _draw_filter(axes, events[-1])
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.11), ncols=4, fontsize=8, columnspacing=1.0)


def _draw_filter(axes: Axes, last: TraceEvent) -> None:
    entries = sorted((max(p, LEAST_P), f) for p, f in last.filter_entries)
    if not entries:
        return
    (left, right), top = axes.get_xlim(), axes.get_ylim()[1]
    ps, fs = (np.array(values) for values in zip(*entries, strict=True))
    axes.fill_between(
        [*ps, right], [*fs, fs[-1]], top, step="post", color="0.88", linewidth=0, label="dominated"
    )
    axes.plot(
        ps,
        fs,
        linestyle="",
        marker="D",
        markersize=7,
        color=GREEN,
        markerfacecolor="none",
        label="filter entry",
    )
    # (1.13) refuses p > βpⱼ together with f > fⱼ − γp.
    corners = last.beta * ps
    grid = np.unique(np.concatenate([np.geomspace(left, right, 400), corners, corners * (1 + 1e-9)]))
    ceiling = np.where(grid[:, None] > corners, fs - last.gamma * grid[:, None], top).min(axis=1)
    shown = grid >= corners[0]
    axes.plot(grid[shown], ceiling[shown], color=GREEN, linewidth=1.2, label="envelope")


def _draw_history(panels: Sequence[Axes], events: Sequence[TraceEvent]) -> None:
    violation, stationarity, radius = panels
    main = [event for event in events if event.kind not in ("restoration", "restored", "end")]
    restoring = [event for event in events if event.kind == "restoration" and event.accepted]

    # Restoration follows its iteration's step, so its steps are spread over the gap after it.
    places: dict[int, float] = {id(event): event.iteration for event in main}
    for iteration in sorted({event.iteration for event in restoring}):
        steps = [event for event in restoring if event.iteration == iteration]
        places |= {
            id(event): iteration + 0.2 + 0.6 * (rank + 1) / (len(steps) + 1)
            for rank, event in enumerate(steps)
        }
        for axes in panels:
            axes.axvspan(iteration + 0.2, iteration + 0.8, color=ORANGE, alpha=0.18, linewidth=0)

    def draw(axes: Axes, pairs: Sequence[tuple[float, float | None]], **style: Any) -> None:
        known = [
            (place, max(value, LEAST_MEASURE))
            for place, value in pairs
            if value is not None and isfinite(value)
        ]
        axes.plot(
            [place for place, _ in known],
            [value for _, value in known],
            **{"color": BLUE, "markersize": 3, **style},
        )

    draw(
        violation,
        [(places[id(event)], event.violation) for event in events if event.accepted and id(event) in places],
        marker="o",
    )
    if restoring:
        pairs = [(places[id(event)], event.violation) for event in restoring]
        draw(violation, pairs, marker="s", linestyle="", color=ORANGE, label="restoration (shaded)")
    # An event carries the stationarity of the point that its step left from.
    leaving = [(event.iteration - 1.0, event.stationarity) for event in main[1:]]
    draw(stationarity, [*leaving, (events[-1].iteration, events[-1].stationarity)], marker="o")
    draw(radius, [(event.iteration, event.radius) for event in main], marker="o")
    if rejected := [(event.iteration, event.radius) for event in main if not event.accepted]:
        draw(radius, rejected, marker="x", linestyle="", color=BLACK, markersize=6, label="step rejected")

    for axes, name in zip(panels, ("violation ‖c‖∞", "stationarity", "radius"), strict=True):
        axes.set(ylabel=name, xlim=(-0.3, events[-1].iteration + 1))
        if any(len(np.asarray(line.get_ydata())) for line in axes.lines):
            axes.set_yscale("log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(color="0.92", linewidth=0.6)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0, borderpad=0)
    radius.set_xlabel("iteration")
