"""Where the parameter sets put each of the paper's rows in the (NF, NG) plane."""

from collections import Counter

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from csf_bench.report.figures.style import COLOURS, figure_bytes, house_style
from csf_bench.report.reproduction.paper import published_rows
from csf_bench.report.reproduction.sensitivity import Counts

FIGURE_SIZE = (5.125, 4.6)


def sensitivity_files(counts: Counts, forms: tuple[str, ...]) -> dict[str, bytes]:
    with house_style():
        figure = Figure(figsize=FIGURE_SIZE, layout="constrained")
        *panels, spare, corner = figure.subplots(3, 4).ravel()
        for axes, row, pairs in zip(panels, published_rows(), counts, strict=True):
            tally = Counter(pair for pair in pairs if pair)
            sizes = [1.5 + 60 * (number / len(pairs)) ** 0.5 for number in tally.values()]
            axes.scatter(
                [nf for nf, _ in tally], [ng for _, ng in tally], sizes, COLOURS[0], alpha=0.45, linewidths=0
            )
            axes.plot(
                row.nf, row.ng, "*", color=COLOURS[1], markersize=9, fillstyle="none", markeredgewidth=0.9
            )
            axes.set(xscale="log", yscale="log")
            axes.set_title(
                f"{row.problem}, {'BFGS' if row.hessian == 'bfgs' else row.hessian}", fontsize=8, pad=3
            )
            axes.margins(0.12)
            for axis in (axes.xaxis, axes.yaxis):
                low, high = axis.get_view_interval()
                axis.set_major_locator(
                    LogLocator(10, (1,) if high > 40 * low else (1, 3) if high > 6 * low else (1, 2, 3, 4, 6))
                )
                axis.set_minor_locator(NullLocator())
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        figure.supxlabel("NF", fontsize=9)
        figure.supylabel("NG", fontsize=9)
        for axes in (spare, corner):
            axes.set_axis_off()
        handles = [
            Line2D(
                [],
                [],
                linestyle="",
                marker="*",
                color=COLOURS[1],
                markersize=9,
                fillstyle="none",
                label="published",
            ),
            Line2D(
                [],
                [],
                linestyle="",
                marker="o",
                color=COLOURS[0],
                alpha=0.45,
                label="parameter sets: larger for more",
            ),
        ]
        spare.legend(handles=handles, loc="center left").set_in_layout(False)
        return {form: figure_bytes(figure, form) for form in forms}
