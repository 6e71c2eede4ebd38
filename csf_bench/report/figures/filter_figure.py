"""What csf or csf-plus did in one run: the filter in the (p, f) plane, and its measures by iteration."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from csf_bench.method.core.outcome import TraceEvent
from csf_bench.report.figures.style import COLOURS

BLUE, ORANGE, GREEN, BLACK = COLOURS[:4]
# A value below this is drawn at it, because a logarithmic axis has no zero.
LEAST_MEASURE = 1e-16


def draw_plane(axes: Axes, events: Sequence[TraceEvent]) -> None:
    """Both axes are logarithmic about the end of the run, so that the late iterates lie apart."""
    # A point appears only if the method evaluated both f and c there.
    known = [
        (event, event.p, event.f)
        for event in events
        if event.kind not in ("restoration", "end")
        and event.p is not None
        and event.f is not None
        and isfinite(event.p + event.f)
    ]
    axes.set(xscale="log", xlabel="violation $p$", ylabel="$f$, less its last value")
    accepted = [(p, f) for event, p, f in known if event.accepted]
    if not accepted:
        return
    last = accepted[-1][1]
    zero = 10.0 ** (np.floor(np.log10(max(min((p for p, _ in accepted if p > 0), default=1), 1e-40))) - 2)
    placed = [(event, max(p, zero), f - last) for event, p, f in known]
    path = [item for item in placed if item[0].accepted]
    gaps = [abs(f) for _, _, f in path if f] or [1.0]
    flat = 10.0 ** np.floor(np.log10(max(min(gaps), 1e-14 * max(gaps), 1e-300)))
    axes.set_yscale("symlog", linthresh=flat)
    axes.yaxis.get_major_locator().set_params(numticks=9)  # type: ignore[call-arg]
    if any(p == 0 for p, _ in [*accepted, *events[-1].filter_entries]):
        axes.set_xlabel(f"violation $p$, with zero drawn at $10^{{{np.log10(zero):.0f}}}$")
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
    if any(p == 0 for p, _ in events[-1].filter_entries):
        axes.update_datalim([(zero, 0)])
    # The iterates set the view; a wild rejected point must not squeeze them.
    axes.margins(0.08)
    axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    scatter([item for item in placed if not item[0].accepted], "rejected", marker="x", color="0.35")
    _draw_filter(axes, events[-1], zero, last)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=7, fontsize=8, columnspacing=1.0)


def _draw_filter(axes: Axes, last: TraceEvent, zero: float, last_f: float) -> None:
    entries = sorted((max(p, zero), f - last_f) for p, f in last.filter_entries)
    if not entries:
        return
    (left, right), top = axes.get_xlim(), axes.get_ylim()[1]
    ps, fs = (np.array(values) for values in zip(*entries, strict=True))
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
    axes.plot(
        grid[shown], ceiling[shown], color=GREEN, linewidth=0.8, zorder=1, label="envelope: refused above"
    )


def draw_history(stationarity: Axes, radius: Axes, events: Sequence[TraceEvent]) -> None:
    panels = (stationarity, radius)
    main = [event for event in events if event.kind not in ("restoration", "restored", "end")]
    # Restoration follows its iteration's step.
    for rank, iteration in enumerate(
        sorted({event.iteration for event in events if event.kind == "restoration"})
    ):
        for axes in panels:
            label = "restoration" if axes is stationarity and not rank else None
            axes.axvspan(iteration + 0.2, iteration + 0.8, color=ORANGE, alpha=0.18, linewidth=0, label=label)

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

    # An event carries the stationarity of the point that its step left from.
    leaving = [(event.iteration - 1.0, event.stationarity) for event in main[1:]]
    draw(stationarity, [*leaving, (events[-1].iteration, events[-1].stationarity)], marker="o")
    draw(radius, [(event.iteration, event.radius) for event in main], marker="o")
    if rejected := [(event.iteration, event.radius) for event in main if not event.accepted]:
        draw(radius, rejected, marker="x", linestyle="", color=BLACK, markersize=6, label="step rejected")

    for axes, name in zip(panels, ("stationarity", "radius"), strict=True):
        axes.set(ylabel=name, xlim=(-0.3, events[-1].iteration + 1))
        if any(len(np.asarray(line.get_ydata())) for line in axes.lines):
            axes.set_yscale("log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(color="0.92", linewidth=0.6)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, loc="lower right", bbox_to_anchor=(1, 0.98), borderaxespad=0, borderpad=0)
    radius.set_xlabel("iteration")
