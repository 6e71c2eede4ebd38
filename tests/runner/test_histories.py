"""Stored histories, and the profiles and box plots that are drawn of runs."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize
from support import cli, write

import csf_bench
from csf_bench.problem import complete_problem
from csf_bench.report.accuracy import accuracy_costs
from csf_bench.report.comparison import Comparison
from csf_bench.report.inputs import read_inputs


def visiting(*points, pause=0):
    def solve(problem):
        import time

        for x in points:
            problem.objective(x)
        time.sleep(pause)
        return points[-1]

    solve.handles = {"bounds"}
    return solve


def table(path):
    with open(path, encoding="utf-8") as file:
        return list(csv.DictReader(file))


def costs_in(folder, accuracy):
    comparison = Comparison(read_inputs([Path(folder)], print).runs)
    return accuracy_costs(comparison, [accuracy], print)[accuracy]


def test_a_history_is_true_whatever_the_solver_sees_and_survives_a_timeout():
    solver = visiting([0, 1], [0, 1], [2, 4], pause=30)
    frame = csf_bench.run("HS6", solver, out="out", history=True, noise=1, scale_objective=9, timeout=0.3)
    steps = csf_bench.read_history("out")
    assert (frame.status[0], frame.nf[0], frame.nc[0]) == ("timeout", 3, 0)
    assert steps[["points", "f", "violation"]].to_numpy().tolist() == [[1, 1, 10], [2, 1, 10], [3, 1, 0]]
    assert set(steps.problem) == {"HS6"} and set(steps.solver) == {"solve"}


def test_every_solver_has_one_and_keeps_its_counts():
    solvers = "csf,csf-plus,ipopt,uno-filtersqp,slsqp"
    plain = csf_bench.run("HS39,HS7", solvers, out="out")
    watched = csf_bench.run("HS39,HS7", solvers, out="out", history=True)
    assert plain[["x", "nf", "nc", "points"]].equals(watched[["x", "nf", "nc", "points"]])
    steps = csf_bench.read_history("out")
    assert len(steps) == watched.points.sum()
    last = csf_bench.read_history("out", problem="hs7", solver="ipopt").iloc[-1]
    assert last.f == pytest.approx(-(3**0.5)) and last.violation < 1e-7


def test_a_history_costs_no_second_evaluation():
    calls = []
    problem = complete_problem(
        [1.0], 0, lambda x: calls.append(x[0]) or x @ x, lambda x: x[:0], lambda x: 2 * x
    )
    csf_bench.run(problem, visiting([7.0], [0.0]), in_process=True, out="out", history=True)
    assert calls.count(7.0) == 1


def test_a_lost_history_is_made_again_and_never_mistaken():
    line = "run --out out --history --problems"
    cli(f"{line} HS6")
    whole = csf_bench.read_history("out")
    assert "1 of 1 runs are already" in cli(f"{line} HS6").stderr
    Path("out/history.bin").write_bytes(b"cut")
    cli(f"{line} HS100")
    assert set(csf_bench.read_history("out").problem) == {"HS100"}
    assert "have no history" in cli(f"{line} HS6").stderr
    assert csf_bench.read_history("out", "HS6").equals(whole)


def test_the_cost_is_the_first_feasible_point_that_is_good_enough():
    # On HS6, (t, t²) is feasible with f = (1 − t)², and the start is infeasible with f = 4.84.
    quick, slow = visiting([1, 9], [0.5, 0.25]), visiting([0, 0], [0.5, 0.25], [0.9, 0.81], [1, 1])
    solvers = {"quick": quick, "slow": slow, "never": visiting([1, 9])}
    frame = csf_bench.run("HS6", solvers, out="out", history=True)
    assert [list(costs_in("out", share).rows.values()) for share in (0.1, 0.01, 0.001)] == [
        [[np.inf, 2, 2]],
        [[np.inf, np.inf, 3]],
        [[np.inf, np.inf, 4]],
    ]
    csf_bench.write_report(frame, accuracy=[0.1])
    rows = [
        (row["solver"], float(row["budget"]), row["share"]) for row in table("report/data-accuracy-1e-1.csv")
    ]
    assert ("quick", 2 / 3, "1.0") in rows and Path("report/profile-accuracy-1e-1.pdf").exists()


def test_the_profiles_are_those_of_optiprofiler():
    from optiprofiler import benchmark

    names, methods = ["BEALE", "BOX3", "DENSCHNB", "HIMMELBH", "ROSENBR"], ["Nelder-Mead", "Powell"]

    def theirs(method):
        def solve(fun, x0):
            # It counts calls and we count points, so no point is asked for twice.
            seen = {}

            def once(x):
                return seen[x.tobytes()] if x.tobytes() in seen else seen.setdefault(x.tobytes(), fun(x))

            return minimize(once, x0, method=method, options={"maxfev": 80}).x

        return solve

    solvers = {method + "-": lambda p, method=method: theirs(method)(p.objective, p.x0) for method in methods}
    csf_bench.run(names, solvers, source="s2mpj", out="out", history=True)
    options = {"problem_names": names, "maxdim": 3, "max_tol_order": 3, "semilogx": False, "n_jobs": 1}
    curves = benchmark(list(map(theirs, methods)), score_only=True, silent=True, **options)[2]
    for order, curve in enumerate(curves, start=1):
        costs = costs_in("out", 10.0**-order)
        profiles = {"perf": costs.performance_profile(), "data": costs.in_simplex_gradients().data_profile()}
        for kind, profile in profiles.items():
            for place, method in enumerate(methods):
                [ours] = (ratios for one, ratios in profile.ratios.items() if one.solver == method + "-")
                places, shares = curve["hist"][kind][place][-1]
                rises = places[1:][np.diff(shares) > 0]
                assert rises == pytest.approx([ratio for ratio in ours if ratio < np.inf])


def test_boxes_for_each_solver_and_level():
    frame = csf_bench.run("HS6,HS7", "csf,csf-plus", noise=[1e-2, 0, 1e-4], repeats=3, budget=30, out="out")
    cli("report out --measures stationarity")
    rows = table("report/box-stationarity.csv")
    assert [row["condition"][:14] for row in rows[::2]] == ["", "noise f=0.0001", "noise f=0.01 c"]
    values = frame[(frame.solver == "csf-plus") & frame.noise.str.startswith("f=0.01")].stationarity
    assert [float(rows[-1][name]) for name in list(rows[-1])[4:]] == pytest.approx(
        np.percentile(values, [0, 25, 50, 75, 100])
    )
    assert "2 problems (3 levels of noise; 3 repeats)" in Path("report/box-stationarity.tex").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --history", "needs --out"),
        ("report typed.csv --accuracy 0.1", "add --history"),
        ("report typed.csv --accuracy 1", "between 0 and 1"),
        ("report typed.csv --accuracy high", "between 0 and 1"),
    ],
)
def test_bad_input(line, words):
    write("typed.csv", "problem,solver,nf\nHS6,a,3")
    assert words in cli(line, status=2).stderr


def test_the_best_f_comes_from_points_that_do_not_use_up_the_tolerance():
    floor = complete_problem([1e-3], 1, lambda x: 50 * x[0], lambda x: x)

    def visit(x):
        return lambda problem: [x + 0 * problem.objective([x])]

    csf_bench.run(floor, {"exact": visit(0.0), "loose": visit(-9e-7)}, history=True, out="both")
    assert list(costs_in("both", 1e-5).rows.values()) == [[1, 1]]
    csf_bench.run(floor, {"high": visit(9e-7), "loose": visit(-9e-7)}, history=True, out="loose")
    assert list(costs_in("loose", 1e-5).rows.values()) == [[np.inf, 1]]
