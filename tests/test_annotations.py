"""From Python 3.14 on, an annotation may name a type that is imported only for the type checker."""

import sys

import pytest
from support import CIRCLE, records, write

import csf_bench

pytestmark = pytest.mark.skipif(sys.version_info < (3, 14), reason="it needs Python 3.14")


def test_problems_solvers_and_ingredients():
    write("circle.py", CIRCLE.replace("(x)", "(x: Vector)"))
    write("mine.py", "def solve(problem: Problem, tol: Tolerance) -> Vector: return [-1, -1]")
    ingredient = "def stop(point: Point, tol: float): return point.violation + point.stationarity < tol"
    write("variant.py", f"import csf_bench\n{ingredient}\nsolve = csf_bench.Algorithm3(stop=stop)")
    assert [row["solved"] for row in records("--problems circle.py --solver mine.py,variant.py")] == [
        True
    ] * 2


def test_functions_from_python():
    names = {}
    exec("def callback(x: Vector): pass\ndef solve(problem: Problem): return [1, 1]", names)
    assert csf_bench.minimize(lambda x: (x[0] - 1) ** 2, [0.0], callback=names["callback"]).success
    assert csf_bench.run("HS6", names["solve"]).solved.all()
