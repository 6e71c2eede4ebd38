"""What a user's solver may return, and where its other scalars go."""

import csv
from pathlib import Path

import pytest
from support import cli, records, write

RESULTS = """
    import collections, dataclasses, types
    import numpy as np
    VALUES = dict(x=[0, 0], success=False, message="gave up", nit=12, inner=np.int64(30), rho=np.float32(0.5))
    class Lazy:
        __slots__ = ()
        x, success, message, nit, rho = [0, 0], np.False_, b"gave up", 12, 0.5
        inner = property(lambda self: 30)
        broken = property(lambda self: 1 / 0)
    def mapping(problem): return VALUES | {"jac": np.ones(2)}
    def dataclass(problem): return dataclasses.make_dataclass("Result", VALUES)(**VALUES)
    def named_tuple(problem): return collections.namedtuple("Result", VALUES)(**VALUES)
    def namespace(problem): return types.SimpleNamespace(**VALUES)
    def properties(problem): return Lazy()
"""
COUNTING = """
    def solve(problem, inner=1):
        return {"x": [1, 1], "Inner its": inner, "share": inner / 1000, "note": "=1+1 & $", "g": 1e999}
"""


@pytest.mark.parametrize("kind", ["mapping", "dataclass", "named_tuple", "namespace", "properties"])
def test_any_object_is_read_as_a_dict_is(kind):
    write("mine.py", RESULTS)
    (row,) = records(f"--problems HS6 --solver mine.py:{kind}")
    assert (row["status"], row["iter"], row["extra"]) == ("stalled", 12, {"inner": 30, "rho": 0.5})
    assert row["message"].startswith("gave up")


@pytest.mark.parametrize("source", ["out", "runs.csv"])
def test_extras_reach_the_tables_and_the_profiles(source):
    write("mine.py", COUNTING)
    line = "run --problems HS6 --solver a=mine.py,b=mine.py,csf --set b.inner=4 --out out --format csv"
    write("runs.csv", cli(line).stdout)
    cli("report", source, "--columns", "nf,inner its,extra.note", "--measures", "share")
    (row,) = csv.DictReader(Path("report/problems.csv").read_text(encoding="utf-8").splitlines())
    assert [row[f"{name} (exact) extra.Inner its"] for name in ("a", "b", "csf")] == ["1", "4", ""]
    assert row["a (exact) extra.note"] == "'=1+1 & $" and r"\& \$" in Path("report/problems.tex").read_text(
        encoding="utf-8"
    )
    assert "b,exact,4.0,1.0" in Path("report/profile-extra-share.csv").read_text(encoding="utf-8")
    assert "numbers from 0 up" in cli(f"report {source} --measures note", status=2).stderr
    assert "Nearest matches: share" in cli(f"report {source} --columns shaer", status=2).stderr


def test_a_baseline_takes_extras_without_a_notice_and_renews_them():
    write("mine.py", COUNTING)
    write("base.csv", cli("run --problems HS6 --solver mine.py --format csv").stdout)
    assert not cli("check --baseline base.csv").stderr
    write("mine.py", COUNTING.replace("share", "part"))
    cli("check --baseline base.csv --update")
    (row,) = csv.DictReader(Path("base.csv").read_text(encoding="utf-8").splitlines())
    assert row["extra.part"] and not row["extra.share"]


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ("'status': 'infeasible', 'success': False", "infeasible"),
        ("'status': 'Unbounded'", "unbounded"),
        ("'status': enum.Enum('Ending', 'MAX_ITER').MAX_ITER", "max_iter"),
        ("'status': 2, 'outcome': 'infeasible', 'success': False", "infeasible"),
        ("'status': 'timeout'", "timeout"),
        ("'status': 'converged', 'success': False", "stalled"),
        ("'status': 'gave up', 'success': False", "stalled"),
        ("'status': 0", "converged"),
    ],
)
def test_a_status_in_our_own_words_is_kept(fields, status):
    write("mine.py", f"import enum\ndef solve(problem): return {{'x': problem.x0, {fields}}}")
    (row,) = records("--problems HS6 --solver mine.py")
    assert row["status"] == status and "status" in row["extra"]


def test_a_solver_that_never_calls_the_hessian_has_no_mode_in_the_rows():
    write("mine.py", "def solve(problem): return [1, 1 + 0 * problem.objective(problem.x0)]")
    rows = [
        line
        for line in cli("run --problems HS6 --solver mine.py,csf").stdout.splitlines()
        if line[:3] == "HS6"
    ]
    assert ["exact" in row for row in rows] == [False, True]


@pytest.mark.parametrize(("nit", "status"), [(7, "max_iter"), (6, "stalled")])
def test_a_failure_at_the_limit_of_iterations_is_named_so(nit, status):
    write("mine.py", f"def solve(problem): return dict(x=problem.x0, success=False, nit={nit})")
    assert records("--problems HS6 --solver mine.py --max-iter 7")[0]["status"] == status


@pytest.mark.parametrize("setting", ["cobyla.maxiter=10", "cobyqa.maxiter=3", "cobyqa.maxfev=9"])
def test_a_peers_own_limit_is_named_so(setting):
    assert records(f"--problems HS6 --solver {setting[:6]} --set {setting}")[0]["status"] == "max_iter"
