"""A picture of the runs on one problem: f and the violation by evaluation, and what csf or csf-plus did."""

from collections.abc import Sequence
from math import isclose
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from csf_bench.common.arrays import EPSILON, Vector
from csf_bench.method.core.outcome import TraceEvent
from csf_bench.records.minima import sign_of
from csf_bench.records.run import Run
from csf_bench.report.comparison import Comparison, failure_word
from csf_bench.report.figures.filter_figure import LEAST_MEASURE, draw_history, draw_plane
from csf_bench.report.figures.line_styles import look_of, looks_of
from csf_bench.report.figures.style import figure_bytes, font_for, house_style, literal

# Without a stated optimum, f* is known to this share of its size.
ACCURACY_OF_OPTIMUM = 1e-8


class Drawn(NamedTuple):
    record: Run
    # f and the violation at each distinct point, in the order of evaluation.
    history: Sequence[tuple[float, float]]
    events: Sequence[TraceEvent]


def run_picture(runs: Sequence[Drawn], form: str) -> bytes:
    """A single run with a trace also gets its filter, its stationarity and its radius."""
    events = runs[0].events if len(runs) == 1 else ()
    layout: Any = [["f", "gap", "violation"]]
    if events:
        layout += [["plane", "plane", "stationarity"], ["plane", "plane", "radius"]]
    with house_style():
        figure = Figure(figsize=(10, 7.5 if events else 3.6), layout="constrained")
        axes = figure.subplot_mosaic(layout, height_ratios=[1.4, 1, 1] if events else None)
        title = literal(runs[0].record.instance.label)
        figure.suptitle(title, **font_for(title))
        handles = _draw_evaluations(axes["f"], axes["gap"], axes["violation"], runs)
        legend = figure.legend(
            handles=handles, loc="outside lower center", ncols=min(4, len(runs)), handlelength=3
        )
        for text in legend.get_texts():
            text.set(**font_for(text.get_text()))
        if events:
            draw_plane(axes["plane"], events)
            draw_history(axes["stationarity"], axes["radius"], events)
        return figure_bytes(figure, form)


def _reference(records: Sequence[Run]) -> tuple[float, float]:
    """f*, and the least distance from it that means anything."""
    ends = [record.f for record in records if record.solved] or [record.f for record in records]
    best = (min if sign_of(records[0]) > 0 else max)((f for f in ends if f is not None), default=0.0)
    stated = records[0].optimum
    if stated is not None and (
        isclose(best, stated, rel_tol=1e-4, abs_tol=1e-4) or not any(record.solved for record in records)
    ):
        return stated, max(LEAST_MEASURE, EPSILON * abs(stated))
    return best, ACCURACY_OF_OPTIMUM * max(1.0, abs(best))


def _draw_evaluations(objective: Axes, gap: Axes, violation: Axes, runs: Sequence[Drawn]) -> list[Any]:
    comparison, (best, floor) = (
        Comparison(run.record for run in runs),
        _reference([run.record for run in runs]),
    )
    histories = [np.array(run.history, dtype=float).reshape(-1, 2).T for run in runs]
    low, high = _range(np.concatenate([f for f, _ in histories]), best)
    handles, looks = [], looks_of(comparison)
    for (record, _, _), (f, violations) in zip(runs, histories, strict=True):
        contender, counts = record.contender, np.arange(1, f.size + 1)
        if contender not in comparison.contenders:
            contender = contender._replace(hessian="")
        look = look_of(contender, looks)
        look.update(markevery=max(1, f.size // 40), markersize=3)
        ending = "solved" if record.solved else failure_word(record).replace("_", " ")
        label = literal(f"{comparison.heading(contender)}: {ending}")
        handles += objective.plot(counts, np.where((f < low) | (f > high), np.nan, f), label=label, **look)
        # A line to a point far outside the panel would be a streak.
        for is_outside, edge, marker in ((f > high, high, "2"), (f < low, low, "1")):
            places = counts[is_outside]
            style = {"color": look["color"], "clip_on": False, "in_layout": False}
            objective.plot(places, np.full(places.size, edge), marker, **style)
        gap.plot(counts, np.maximum(np.abs(f - best), floor), **look)
        violation.plot(counts, np.maximum(violations, LEAST_MEASURE), **look)
    if np.isfinite(high - low):
        objective.set_ylim(low, high)
    objective.set(ylabel="objective $f$")
    gap.set(
        ylabel=f"$|f - f^*|$, with $f^* = {best:.8g}$".replace("e-", r"\mathrm{e}{-}").replace(
            "e+", r"\mathrm{e}"
        ),
        yscale="log",
    )
    violation.set(ylabel="violation", yscale="log")
    lengths = [max(1, len(run.history)) for run in runs]
    for axes in (objective, gap, violation):
        axes.set(xlabel="points evaluated")
        axes.grid(color="0.92", linewidth=0.6)
        if max(lengths) > 10 * min(lengths) + 50:
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return handles


def _range(values: Vector, best: float) -> tuple[float, float]:
    """A wild trial point must not flatten the rest."""
    if not (values := values[np.isfinite(values)]).size:
        return -np.inf, np.inf
    shown = [*np.percentile(values, [10, 80], method="nearest"), values[0], best]
    low, high = min(shown), max(shown)
    near = values[(values >= low - (high - low)) & (values <= high + (high - low))]
    low, high = min(low, near.min()), max(high, near.max())
    return (low - 0.05 * (high - low), high + 0.05 * (high - low)) if high > low else (-np.inf, np.inf)
