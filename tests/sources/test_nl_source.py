""".nl files as problems."""

import json
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from ampl_models import HS71_OPTIMUM, hs71, saved, scalar, two_peaks
from support import assert_same_functions, cli, dense, formula_problem, load, records, write

import csf_bench

# max x₀ − (x₁ − 2)² − v with v = x₀² + 3x₁ defined, 1 ≤ x₀ + x₁ ≤ 300000, x₀ ≤ 0.25 and a suffix.
BINARY_HEADER = (
    "b3 1 1 0\n 2 1 1 1 0\n 0 1\n 0 0\n 0 2 0\n 0 0 {order} 1\n 0 0 0 0 0\n 2 2\n 0 0\n 0 0 0 0 1\n"
)
BINARY_BODY = [
    ("ciii3sid", b"S", 4, 1, 3, b"tag", 1, 0.5),
    ("cich", b"C", 0, b"s", 0),
    ("ciiiid", b"V", 2, 1, 2, 1, 3.0),
    ("cicich", b"o", 5, b"v", 0, b"s", 2),
    ("ciicicii", b"O", 0, 1, b"o", 16, b"o", 54, 3),
    ("cicicicd", b"o", 5, b"o", 1, b"v", 1, b"n", 2.0),
    ("cicich", b"l", 2, b"v", 2, b"s", 0),
    ("ciid", b"x", 1, 1, 4.0),
    ("ccdd", b"r", b"0", 1.0, 3e5),
    ("ccdc", b"b", b"1", 0.25, b"3"),
    ("cii", b"k", 1, 1),
    ("ciiidid", b"J", 0, 2, 0, 1.0, 1, 1.0),
    ("ciiidid", b"G", 0, 2, 0, 1.0, 1, 0.0),
]


def binary_file(order="<"):
    header = BINARY_HEADER.format(order=1 + (order == ">")).encode()
    return header + b"".join(struct.pack(order + layout, *values) for layout, *values in BINARY_BODY)


def refusal(name):
    refused, sound = records(f"--problems {name},HS6 --solver csf-plus")
    assert sound["solved"] and not refused["solved"] and refused["status"] in ("unsupported", "error")
    return refused["message"]


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_functions_are_those_of_the_bundled_problem(sense):
    problem = load(saved(hs71(sense)))
    truth = formula_problem("a*d*(a + b + c) + c", ["a*b*c*d", "a**2 + b**2 + c**2 + d**2"], [1, 5, 5, 1])
    assert_same_functions(problem, truth)
    assert [*problem.constraint_lower, *problem.constraint_upper] == [25, 40, 1000, 40]
    (row,) = records("--problems model.nl --solver csf-plus")
    assert row["solved"] and row["f"] == pytest.approx(int(sense) * HS71_OPTIMUM)


def chain(n):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(n), initialize=lambda _, index: 1 + index % 3)
    model.cost = pyo.Objective(expr=sum(one**4 for one in x.values()))
    model.links = pyo.Constraint(range(n - 1), rule=lambda _, i: x[i] * pyo.sin(x[i + 1]) == 0.5)
    return model


def test_a_large_model_has_exact_sparse_derivatives():
    problem = load(saved(chain(300)))
    x, y = problem.x0, np.arange(299.0)
    jacobian, hessian = problem.jacobian(x), problem.hessian(x, y)
    assert (jacobian.nnz, hessian.nnz) == (2 * 299, 300 + 2 * 299)
    np.testing.assert_allclose(jacobian.diagonal(), np.sin(x[1:]))
    np.testing.assert_allclose(jacobian.diagonal(1), x[:-1] * np.cos(x[1:]))
    np.testing.assert_allclose(hessian.diagonal(), 12 * x**2 - np.append(0, y * x[:-1] * np.sin(x[1:])))
    np.testing.assert_allclose([hessian.diagonal(1), hessian.diagonal(-1)], [y * np.cos(x[1:])] * 2)


@pytest.mark.parametrize("order", "<>")
def test_a_binary_file(order):
    Path("model.nl").write_bytes(binary_file(order))
    problem = load("model.nl")
    assert_same_functions(problem, formula_problem("(b - 2)**2 + a**2 + 3*b - a", ["a + b"], [0, 4]))
    assert [*problem.upper, *problem.constraint_upper] == [0.25, np.inf, 3e5]


@pytest.mark.skipif(not shutil.which("gjh_asl_json"), reason="gjh_asl_json is not installed")
def test_the_ampl_solver_library_reads_the_binary_file_alike():
    Path("model.nl").write_bytes(binary_file())
    subprocess.run(["gjh_asl_json", "model.nl"], check=True, capture_output=True)
    truth = json.loads(Path("model.json").read_text(encoding="utf-8"))["initial evaluations"][
        "objective function"
    ]["0"]
    # It takes 1 where the file gives no start.
    problem, x = load("model.nl"), np.array([1.0, 4.0])
    assert -problem.objective(x) == truth["value"]
    assert list(-problem.gradient(x)) == [truth["gradient"][index] for index in "01"]
    assert -dense(problem.hessian(x, np.ones(1)))[1, 1] == truth["lagrangian hessian"]["1_1"]


@pytest.mark.parametrize("form", ["text", "binary"])
def test_a_truncated_file_never_reads_as_another_model(form):
    whole = saved(hs71()).read_bytes() if form == "text" else binary_file()
    for length in range(3, len(whole)):
        Path("cut.nl").write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"truncated|cut short"):
            load("cut.nl")


def test_a_file_without_its_last_line_end_is_refused():
    write("cut.nl", saved(hs71()).read_text(encoding="utf-8").rstrip())
    assert "cut short" in refusal("cut.nl")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_file_as_an_editor_saves_it(encoding):
    text = saved(hs71()).read_text(encoding="utf-8").replace("sphere", "sphère").replace("\nr", "\n\nr")
    Path("EDITED.NL").write_bytes(text.replace("\n", " \r\n").encode(encoding))
    assert_same_functions(load("EDITED.NL"), load("model.nl"))


def test_what_is_not_smooth_is_refused_with_its_cause():
    from pyomo.mpec import Complementarity, complements

    model = scalar(lambda x: x**2)
    model.pair = Complementarity(expr=complements(model.x >= 0, model.x + 1 >= 0))
    pyo.TransformationFactory("mpec.nl").apply_to(model)
    assert "1 complementarity constraint" in refusal(saved(model))
    model = scalar(None)
    model.gamma = pyo.ExternalFunction(library="absent.so", function="gamma")
    model.cost = pyo.Objective(expr=model.gamma(model.x))
    assert "1 imported function" in refusal(saved(model))
    assert "floor" in refusal(saved(scalar(lambda x: pyo.floor(x) + x**2)))
    first, _, *rest = saved(hs71()).read_text(encoding="utf-8").split("\n")
    assert "2 logical constraints" in refusal(write("logic.nl", "\n".join([first, "4 2 1 1 1 2", *rest])))
    assert "not a .nl file" in refusal(write("other.nl", "var x;"))
    assert "x is from 2 to 1" in refusal(saved(scalar(lambda x: x**2, bounds=(2, 1))))


def test_size_and_depth_cost_one_row():
    text = saved(scalar(lambda x: x**2)).read_text(encoding="utf-8")
    deep = write("deep.nl", text.replace("\no5", "\no41" * 300_000 + "\no5"))
    assert refusal(deep)
    with open("huge.nl", "wb") as file:
        file.truncate(60_000_000)
    assert "limit of 50 MB" in refusal("huge.nl")


def test_a_folder_stands_for_its_models_and_they_come_back_from_a_baseline():
    saved(hs71(), "models/b.nl"), saved(scalar(None, lambda x: x**2 == 4, start=1), "models/more/a.nl")
    saved(scalar(lambda x: (x - 0.5) ** 2, within=pyo.Integers), "models/whole.nl")
    result = cli("run --problems models --solver csf-plus --format csv --out out")
    assert "models/whole.nl has integer variables" in result.stderr
    rows = records("--problems models/ --solver csf-plus --out out")
    assert [(row["problem"], row["formulation"], row["solved"]) for row in rows] == [
        ("models/b.nl", "", True),
        ("models/more/a.nl", "", True),
        ("models/whole.nl", "relaxed", True),
    ]
    assert rows[1]["x"] == pytest.approx([2]) and rows[2]["x"] == pytest.approx([0.5])
    write("base.csv", result.stdout)
    assert "Passed: of 3 runs, 0 got worse and 0 better" in cli("check --baseline base.csv").stdout
    assert "models/b.nl nl 4 2 inequality" in " ".join(cli("list --problems models").stdout.split())
    saved(hs71(pyo.maximize), "models/b.nl")
    assert "has changed" in cli("run --problems models --solver csf-plus --out out", status=2).stderr
    Path("empty").mkdir()
    assert "no .nl file" in cli("run --problems empty", status=2).stderr


def test_messages_use_the_models_names():
    saved(hs71()), write("stay.py", "def solve(problem): return problem.x0\nsolve.handles = 'bounds'")
    (row,) = records("--problems model.nl --solver stay.py --reformulate auto")
    assert "constraint sphere is violated by 12" in row["message"]


def test_a_lower_maximum_is_the_worse_one():
    saved(two_peaks(2))
    code = "import csf_bench\ndef solve(problem, x0={}): return csf_bench.minimize(problem.objective, [x0]).x"
    write("mine.py", code.format(1))
    table = cli("run --problems model.nl --solver mine.py --sweep x0=-1,1").stdout
    assert ["§" in line for line in table.splitlines() if line.startswith("model.nl")] == [True, False]
    write("base.csv", cli("run --problems model.nl --solver mine.py --format csv").stdout)
    write("mine.py", code.format(-1))
    assert "1 got worse" in cli("check --baseline base.csv --counts ng", status=1).stdout
    cli("check --baseline base.csv --update"), write("mine.py", code.format(1))
    assert "better" in cli("check --baseline base.csv --counts ng").stdout


def test_the_objective_that_is_taken_is_named():
    model = scalar(lambda x: 7 - (x - 1) ** 2, lambda x: x <= 5, sense=pyo.maximize)
    model.other = pyo.Objective(expr=(model.x - 3) ** 2)
    saved(model)
    for name in ("cost", "O0 in the file"):
        result = cli("run --format json --problems model.nl --solver csf-plus")
        assert f"of its 2 objectives the first, {name}, is maximised" in result.stderr
        assert json.loads(result.stdout)[0]["f"] == pytest.approx(7)
        Path("model.row").unlink(missing_ok=True)


def test_a_large_model_runs_in_a_worker_after_this_process_has_evaluated_it():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(6000), initialize=2)
    model.cost = pyo.Objective(expr=sum(x**2 for x in model.x.values()))
    model.rows = pyo.Constraint(range(5999), rule=lambda m, i: m.x[i] * m.x[i + 1] == 1)
    problem = csf_bench.load(saved(model))
    problem.objective(problem.x0), problem.jacobian(problem.x0)
    assert csf_bench.run(problem, "csf-plus", max_iter=0, timeout=10).f[0] == pytest.approx(24000)
