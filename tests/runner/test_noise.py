"""Noise, repeats and hidden derivatives."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from support import ROOT, cli, dense, load, records, without_times, write

from csf_bench.problem import with_differences
from csf_bench.sources.noise import Noise, level_words, parse_level

SAMPLER = """
    def solve(problem, seed):
        f, g = problem.objective(problem.x0), problem.gradient(problem.x0)[0]
        return {"x": [1, 1], "seen_f": f, "seen_g": g, "given_seed": seed}
"""


@pytest.mark.parametrize("name", ["objective", "constraints", "gradient", "jacobian", "hessian"])
@pytest.mark.parametrize("size", ["0.01", "1%"])
def test_noise_has_its_size_and_touches_one_function(name, size):
    clean = load("HS39")
    noisy, point = Noise(clean, parse_level(f"{name}={size}")).problem, [clean.x0, np.ones(2)]
    point = point[: 1 + (name == "hessian")]
    truth = np.array(getattr(clean, name)(*point))
    errors = np.array([getattr(noisy, name)(*point) - truth for _ in range(2000)])
    expected = 0.01 * (np.abs(truth) if "%" in size else np.ones_like(truth))
    assert errors.std(axis=0) == pytest.approx(expected, rel=0.08)
    assert (np.abs(errors.mean(axis=0)) <= 0.1 * expected).all()
    assert (noisy.objective(clean.x0) == clean.objective(clean.x0)) == (name != "objective")


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_noisy_hessian_is_symmetric_and_a_sparse_one_keeps_its_pattern(form):
    clean = replace(load("HS6"), hessian=lambda x, y: form([[0.0, 1], [1, 2]]))
    matrix = dense(Noise(clean, parse_level("hessian=1")).problem.hessian(clean.x0, np.ones(1)))
    assert matrix[0, 1] == matrix[1, 0] != 1 and (matrix[0, 0] == 0) == (form is not np.array)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("G = 1 % , f=1E-3", "f=0.001 g=1%"),
        ({"gradient": 0.5, "c": 0}, "g=0.5"),
        (0.1, "f=0.1 c=0.1 g=0.1 jacobian=0.1"),
        ("0", ""),
    ],
)
def test_a_level_has_one_spelling(given, words):
    assert level_words(parse_level(given)) == words and parse_level(words) == parse_level(given)


@pytest.mark.parametrize(
    ("noise", "words"),
    [
        ("grad=1", "Nearest matches: gradient"),
        ("f=-1", "standard deviation"),
        ("f=nan", "standard deviation"),
        ("f", "standard deviation"),
        ("f=1,f=2", "two sizes"),
        ("1e-3,1e-2", "repeat --noise"),
    ],
)
def test_bad_noise(noise, words):
    assert words in cli(f"run --noise {noise}", status=2).stderr


def test_solvers_see_the_same_noise_and_the_referee_sees_none():
    write("s.py", SAMPLER)
    a1, b1, a2, b2 = records("--problems HS6 --solver a=s.py,b=s.py --noise f=0.1 --repeats 2")
    assert a1["extra"] == b1["extra"] and a2["extra"] == b2["extra"]
    assert all(a1["extra"][name] != a2["extra"][name] for name in ("seen_f", "given_seed"))
    assert a1["extra"]["seen_f"] != 4.84 == pytest.approx(a1["extra"]["seen_f"], abs=0.5)
    assert a1["extra"]["seen_g"] == pytest.approx(-4.4)
    assert (a1["solved"], a1["f"], a1["noise"], a1["repeat"], a2["repeat"]) == (True, 0, "f=0.1", 1, 2)


def test_results_depend_on_the_seed_but_not_on_the_order_or_the_jobs():
    line = "--solver csf-plus,ipopt,uno-filtersqp --noise 1e-4 --repeats 2 --budget 30 --problems"
    runs = without_times(records(f"{line} HS6,HS39"))
    again = without_times(records(f"{line} HS39,HS6 --jobs 2"))
    assert runs == again[6:] + again[:6] and all(run["final_tol"] == run["tol"] for run in runs)
    assert len({str(run["x"]) for run in runs}) == len(runs)
    assert records(f"{line} HS6 --seed 1")[0]["x"] != runs[0]["x"]


def test_check_reruns_noisy_repeats_without_derivatives():
    line = "run --problems HS6 --solver slsqp --noise f=1e-12 --noise 0 --repeats 2 --no-derivatives --seed 3"
    write("baseline.csv", cli(f"{line} --format csv").stdout)
    assert "Passed: of 4 runs, 0 got worse and 0 better" in cli("check --baseline baseline.csv").stdout


def test_tables_give_the_share_solved_and_quartiles(no_figures):
    write(
        "coin.py",
        """
        def solve(problem, seed):
            for step in range(1 + seed % 20):
                problem.objective(problem.x0 + step)
            return [1, 1] if seed % 2 else problem.x0
        """,
    )
    line = "--problems HS6 --solver coin.py --repeats 9 --noise 0 --noise f=1 --out out"
    runs, shown = records(line)[:9], cli(f"run {line}").stdout
    low, median, high = np.percentile([run["points"] for run in runs], [25, 50, 75])
    solved = sum(run["solved"] for run in runs)
    cli("report out")
    for text in (shown, *(Path(f"report/{name}.md").read_text("utf-8") for name in ("problems", "summary"))):
        assert f"{solved}/9" in text and f"{median:g} [{low:g}, {high:g}]" in text.replace("\\", "")
    with open("report/summary.csv", encoding="utf-8") as file:
        rows = [(row["solver"], row["condition"], row["runs"]) for row in csv.DictReader(file)]
    assert 0 < solved < 9 and rows == [("coin.py:solve", "", "9"), ("coin.py:solve", "noise f=1", "9")]


def test_a_random_problem_file_is_pointed_to_noise():
    write(
        "shaky.py",
        """
        import numpy as np
        x0, bounds = [1.0], [(0, 2)]
        objective = lambda x: x[0] ** 2 + 1e-3 * np.random.randn()
        gradient = lambda x: 2 * x
        """,
    )
    assert "add --noise" in cli("run --problems shaky.py --solver csf-plus", status=2).stderr
    assert "--noise" not in cli("run --problems", ROOT / "problems/hs6.py").stderr


def test_without_derivatives_every_evaluation_is_counted():
    write("s.py", SAMPLER)
    [exact], [hidden] = (records(f"--problems HS6 --solver s.py {more}") for more in ("", "--no-derivatives"))
    assert hidden["extra"]["seen_g"] == pytest.approx(-4.4) and hidden["hessian"] == "bfgs"
    assert exact["points"] == 1 and hidden["points"] >= 5 and hidden["derivatives"] is False


def test_derivative_free_peers_meet_the_others():
    runs = records("--problems HS7,HS21 --source s2mpj --solver cobyqa,cobyla,ipopt --no-derivatives")
    assert [run["f"] for run in runs] == pytest.approx([-(3**0.5)] * 3 + [-99.96] * 3, abs=1e-5)
    assert [run["ng"] > 0 for run in runs] == [False, False, True] * 2
    spent = records("--problems HS39 --solver cobyqa,cobyla --budget 7")
    assert [(run["status"], run["points"]) for run in spent] == [("budget", 7)] * 2


def test_each_function_has_its_own_errors():
    clean = load("HS6")
    noisy, x = Noise(clean, parse_level(1)).problem, clean.x0
    names = ("objective", "constraints", "gradient", "jacobian")
    errors = np.array(
        [
            [np.ravel(getattr(noisy, name)(x) - getattr(clean, name)(x))[0] for name in names]
            for _ in range(400)
        ]
    )
    assert np.abs(np.corrcoef(errors.T) - np.eye(4)).max() < 0.2


@pytest.mark.parametrize("x", [[-1.0, -1.0], [60.0, -70.0], [2.0, 50.0]])
def test_differences_work_outside_the_bounds(x):
    exact, x = load("HS21"), np.array(x)
    differenced = with_differences(exact, {"gradient", "jacobian", "hessian"})
    assert differenced.gradient(x) == pytest.approx(exact.gradient(x), rel=1e-5)
    assert differenced.jacobian(x) == pytest.approx(exact.jacobian(x), rel=1e-5)
    assert differenced.hessian(x, np.ones(1)) == pytest.approx(exact.hessian(x, np.ones(1)), abs=1e-2)


def test_a_peer_that_starts_outside_the_bounds_solves_without_derivatives():
    assert records("--problems HS21 --solver trust-constr --no-derivatives")[0]["solved"]


def test_cobyqa_is_charged_for_its_own_evaluations_alone():
    (run,) = records("--problems BT9 --solver cobyqa")
    assert run["solved"] and run["points"] == run["nf"] == run["nc"]
