import numpy as np
import pytest
from matplotlib.figure import Figure

from csf_bench.records.run import Contender, Run
from csf_bench.report.comparison import Comparison
from csf_bench.report.figures.line_styles import looks_of
from csf_bench.report.figures.profiles import Profile
from csf_bench.report.figures.run_figure import Drawn, _draw_evaluations


def run(solver, **fields):
    return Run(problem="P", solver=solver, hessian="exact", solved=True, n=2, **fields)


@pytest.mark.parametrize("names", [["csf-plus", "slsqp", "AugLag", "mine"], list("abcdefg")])
def test_solvers_differ_in_colour_line_and_marker(names):
    looks = looks_of(Comparison(map(run, names))).values()
    for key in ("color", "linestyle", "marker"):
        assert len({look[key] for look in looks}) == len(names)


@pytest.mark.parametrize(
    ("losses", "least", "most"),
    [([1.2, 1.5, 2, 3, 1000], 3, 8), ([1000], 2, 4), ([80, 90, 100, 120], 120, 256), ([], 2, 3)],
)
def test_the_range_of_tau_shows_most_runs(losses, least, most):
    assert least <= Profile(5, {Contender("a", ""): [1, *losses, np.inf]}).telling_end() <= most


@pytest.mark.parametrize(("optimum", "nearest"), [(17.0140173, 1e-8), (None, 1.7e-7)])
def test_no_run_dives_to_its_own_end_and_no_line_leaves_the_panel(optimum, nearest):
    values = [20, 1e6, 18, 17.5, 17.1, 17.02, 17.0141, 17.01401729]
    objective, gap, violation = Figure().subplots(3)
    drawn = Drawn(run("csf", f=values[-1], optimum=optimum), [(f, 0) for f in values], ())
    _draw_evaluations(objective, gap, violation, [drawn])
    assert min(gap.lines[0].get_ydata()) == pytest.approx(nearest, rel=0.01)
    assert np.nanmax(objective.lines[0].get_ydata()) == 20 < objective.get_ylim()[1] < 25
    assert list(objective.lines[1].get_xdata()) == [2]
