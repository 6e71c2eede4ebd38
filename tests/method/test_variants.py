"""Algorithm 3 as a value, whose ingredients a user swaps."""

import dataclasses
import re

import numpy as np
import pytest
from support import ROOT, cli, load, records, without_times, write

from csf_bench import Algorithm3, Filter
from csf_bench.records.schema import COUNTS
from csf_bench.sources import bundled

PAGE = re.findall(
    r"```\w+\n(.*?)```", (ROOT / "docs/tutorials/variants.md").read_text(encoding="utf-8"), re.DOTALL
)


def test_the_plain_value_is_csf():
    write("same.py", "from csf_bench import Algorithm3\nsolve = Algorithm3()")
    names = ",".join(name for name in bundled.names() if not name.startswith(("GEN", "SVAN")))
    rows = without_times(records(f"--problems {names} --solver csf,same.py --max-iter 60 --reformulate auto"))
    ends = [[row[name] for name in ("x", "status", "restoration_steps", *COUNTS)] for row in rows]
    assert ends[1::2] == ends[::2] and len(rows) > 80


def test_the_manuals_variants():
    for name, code in zip(("ratio", "funnel", "powell", "correction"), PAGE, strict=False):
        assert write(f"{name}.py", code) and code.count("\n") < 30 and "csf_bench." not in code
    rows = records("--problems @paper --solver csf,ratio.py,funnel.py,correction.py")
    counts = [tuple(row["nf"] for row in rows[first::4]) for first in range(4)]
    assert all(row["solved"] for row in rows) and len(set(counts)) == 4
    slow, cured = records("--problems powell.py --solver csf,correction.py")
    assert cured["f"] == pytest.approx(-1) and 5 * cured["points"] < slow["points"]
    assert "Its ingredients take good" in cli("run --solver ratio.py --set god=1", status=2).stderr
    assert "v1 must be" in cli("run --solver ratio.py --set v1=5", status=2).stderr


def test_the_papers_steps_written_as_decide_are_csf():
    def decide(point, trial, predicted, acceptance, eta1):
        if point.f - trial.f >= eta1 * predicted and acceptance.accepts(trial.p, trial.f):
            acceptance.add(trial.p, trial.f)
            return trial
        return None

    usual, written = (Algorithm3(**swap)(load("HS6")) for swap in ({}, {"decide": decide}))
    assert written.nit == usual.nit and (written.x == usual.x).all()


def gauss_newton(point, radius, goal):
    while not goal.is_met(point):
        point = point.moved(-np.linalg.lstsq(point.jacobian, point.c)[0])
    return point.x


def cut_back(step, radius):
    return step * min(1, radius / np.linalg.norm(step))


class Envelope:
    def accepts(self, p, f):
        return p < 1e-6


SWAPS = {
    "hessian": lambda point, y: point.hessian(y) + np.eye(point.x.size),
    "tangential": lambda point, hessian, radius: cut_back(-point.reduced_gradient / 4, radius),
    "normal": lambda point, radius: cut_back(-0.7 * np.linalg.lstsq(point.jacobian, point.c)[0], radius),
    "acceptance": Envelope(),
    "radius": lambda trial, v1: trial.length * (0.8 if trial.accepted else v1) + 1e-3 * trial.accepted,
    "restoration": gauss_newton,
    "decide": lambda point, trial, predicted: (point.x + trial.x) / 2,
    "stop": lambda point, tol: max(point.violation, point.stationarity) < 1e-2,
}


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(Algorithm3)])
def test_each_ingredient_changes_the_path_and_not_the_solution(name):
    problem = load("HS7")
    usual, swapped = (Algorithm3(**swap)(problem, delta0=0.5) for swap in ({}, {name: SWAPS[name]}))
    assert swapped.success and swapped.x == pytest.approx([0, 3**0.5], abs=2e-2 if name == "stop" else 1e-6)
    assert (swapped.nit, swapped.restoration_steps) != (usual.nit, usual.restoration_steps)


def test_restoration_asks_the_acceptance_too():
    class Strict(Envelope):
        def accepts(self, p, f):
            return p < 1e-10

    events = []
    Algorithm3(acceptance=Strict).solve(load("HS7"), "exact", 1e-7, 5, {}, events.append)
    restored = [event.p for event in events if event.kind == "restored"]
    assert restored and max(restored) < 1e-10


def test_an_object_keeps_no_state_between_runs():
    mine = Filter(0.98, 0.05)
    variant = Algorithm3(acceptance=mine)
    assert variant(load("BT2")).nit == variant(load("BT2")).nit == Algorithm3()(load("BT2")).nit
    assert not mine.entries


def test_an_option_of_an_ingredient_is_not_taken_for_a_parameter():
    seen = set()

    def radius(trial, v1, gamma=3.0):
        seen.add((v1, gamma))
        return trial.radius if trial.accepted else trial.length / 2

    for settings in ({}, {"gamma": 7, "v1": 0.5}):
        Algorithm3(radius=radius)(load("HS7"), **settings)
    assert seen == {(0.3, 3.0), (0.5, 7)}


class Silent:
    def accepts(self, p, f):
        pass


@pytest.mark.parametrize(
    ("name", "ingredient", "words"),
    [
        ("hessian", lambda point, y: np.eye(3), "the shape (3, 3)"),
        ("hessian", lambda point, y: np.full((2, 2), np.nan), "NaN or inf"),
        ("tangential", lambda point, hessian, radius: None, "None"),
        ("tangential", lambda point, hessian, radius: point.g[:, None], "the shape (2, 1)"),
        ("normal", lambda point, radius: np.nan * point.x, "NaN or inf"),
        ("acceptance", Silent, "None"),
        ("radius", lambda trial: np.nan, "nan"),
        ("radius", lambda trial: [1, 2], "[1, 2]"),
        ("restoration", lambda point, radius, goal: "done", "done"),
        ("stop", lambda point, tol: point.c < tol, "[False]"),
    ],
)
def test_a_wrong_value_names_its_ingredient(name, ingredient, words):
    with pytest.raises(ValueError, match=re.escape(f"the ingredient {name} returned {words}")):
        Algorithm3(**{name: ingredient})(load("HS7"))


@pytest.mark.parametrize(
    ("swap", "words"),
    [
        ("radius=2.0", "radius must be callable"),
        ("acceptance=lambda p, f: True", "acceptance must be an object"),
        ("radius=lambda trial, growth: 1", "growth, which needs a default"),
    ],
)
def test_a_variant_that_cannot_run_is_bad_input(swap, words):
    write("mine.py", f"from csf_bench import Algorithm3\nsolve = Algorithm3({swap})")
    assert words in cli("run --solver mine.py", status=2).stderr


def test_the_objectives_hessian_leaves_the_constraints_out():
    problem, asked = load("HS60"), []
    watched = dataclasses.replace(problem, hessian=lambda x, y: asked.append(y) or problem.hessian(x, y))
    assert Algorithm3()(watched, hessian_of="objective").success and asked and not np.any(asked)


def test_the_squared_test_stops_at_the_root_of_the_tolerance():
    problem = load("BT8")
    usual, squared = (Algorithm3()(problem, stop=stop) for stop in ("norm", "squared"))
    assert squared.success and squared.nit < usual.nit
    assert 1e-14 < problem.constraints(squared.x) @ problem.constraints(squared.x) <= 1e-7
