"""NIST's nonlinear regressions, from Pyomo and through `minimize` without derivatives."""

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize

import csf_bench
from benchmarks.common import publish, table
from benchmarks.models import has_ipopt
from benchmarks.switching import pyomo_solver, solves
from csf_bench.problem import Matrix, Vector
from csf_bench.report.tables.table import Value

# An answer is right if its f is within this share of the certified one, or below the rounding of the data.
RIGHT, ROUNDING = 1e-6, 1e-20
# f falls steadily from a point if Levenberg-Marquardt lowers it by this share.
FALL = 1e-3
# Each other start is one of NIST's, with every parameter multiplied by up to this factor or its inverse.
OTHER_STARTS, FACTOR = 3, 1.5
_FORMULA = re.compile(r"^\s*(y|log\[y\])\s*=(.*?)\+\s*e\s*$", re.MULTILINE | re.DOTALL)
_SAFE_FORMULA = re.compile(r"(b\d|x\d?|exp|sin|cos|arctan|pi|[-+*/().\d ])*")


@dataclass(frozen=True)
class Fit:
    name: str
    formula: str
    # A row for each observation: the response, and then the predictors.
    data: Matrix
    starts: Sequence[Vector]
    least: float

    @classmethod
    def read(cls, path: Path) -> "Fit":
        text = path.read_text(encoding="ascii")
        found = _FORMULA.search(text)
        formula = " ".join(found[2].split()).replace("[", "(").replace("]", ")") if found else "?"
        if not (found and _SAFE_FORMULA.fullmatch(formula)):
            sys.exit(f"{path} has no formula in NIST's form")
        data = np.loadtxt(text.rpartition("Data:")[2].splitlines()[1:])
        if found[1] != "y":
            data[:, 0] = np.log(data[:, 0])
        starts = np.array(re.findall(r"^\s*b\d+ =\s*(\S+)\s+(\S+)", text, re.MULTILINE), float).T
        least = float(re.findall(r"Residual Sum of Squares:\s*(\S+)", text)[0])
        return cls(path.stem, formula, data, list(starts), least)

    def residuals(self, b: Any, row: Any = None, functions: Any = np) -> Any:
        """Of all the rows with NumPy's functions, or of one with Pyomo's."""
        y, *x = self.data.T if row is None else row
        names = {name: getattr(functions, name) for name in ("exp", "sin", "cos")}
        names |= {"arctan": functions.atan, "pi": pi, "x": x[0], "x1": x[0], "x2": x[-1]}
        return eval(self.formula, names | {f"b{k + 1}": b[k] for k in range(len(b))}) - y

    def squares(self, b: Vector) -> float:
        return float(np.sum(self.residuals(b) ** 2))

    def is_right(self, b: Vector) -> bool:
        return self.squares(b) <= (1 + RIGHT) * self.least + ROUNDING

    def falls_from(self, b: Vector) -> bool:
        """With short first steps, so that it stays in the basin of b."""
        size = np.where(b, np.abs(b), 1.0)
        found = least_squares(lambda u: self.residuals(b + 1e-3 * size * u), 0 * b, gtol=None, max_nfev=2000)
        return bool(2 * found.cost < (1 - FALL) * self.squares(b))


# From a fit and a start to the point of a claimed success, or None.
Route = Callable[[Fit, Vector], Vector | None]


def from_pyomo(name: str) -> Route:
    def solve(fit: Fit, start: Vector) -> Vector | None:
        import pyomo.environ as pyo

        model = pyo.ConcreteModel()
        model.b = pyo.Var(range(start.size), initialize=dict(enumerate(start.tolist())))
        model.f = pyo.Objective(expr=sum(fit.residuals(model.b, row, pyo) ** 2 for row in fit.data.tolist()))
        return (
            np.array([one.value for one in model.b.values()]) if solves(pyomo_solver(name), model) else None
        )

    return solve


def without_derivatives(fit: Fit, start: Vector) -> Vector | None:
    result = minimize(fit.squares, start, method=csf_bench.csf_plus)
    return result.x if result.success else None


def other_starts(fit: Fit) -> Iterator[Vector]:
    random = np.random.default_rng(0)
    for start in fit.starts:
        for _ in range(OTHER_STARTS):
            yield start * FACTOR ** random.uniform(-1, 1, start.size)


def measure() -> None:
    if not (folder := os.environ.get("NIST")):
        print("Left as it is: name a folder of NIST's .dat files, as in NIST=nist", file=sys.stderr)
    if not (folder and has_ipopt()):
        return
    fits = [Fit.read(path) for path in sorted(Path(folder).glob("*.dat"))]
    routes = {
        "IPOPT from Pyomo": from_pyomo("ipopt"),
        "csf-plus from Pyomo": from_pyomo("csf-plus"),
        "minimize without derivatives": without_derivatives,
    }
    rows: list[list[Value]] = []
    for words, starts_of in (("NIST's", lambda fit: fit.starts), ("Others", other_starts)):
        cases = [(fit, start) for fit in fits for start in starts_of(fit)]
        rows += [[words, name, len(cases), *_counts(route, cases)] for name, route in routes.items()]
    titles = ["Starts", "Route", "Runs", "Right", "Success elsewhere", "Of those, f falls"]
    publish("fits", table(titles, rows, 2))


def _counts(route: Route, cases: Sequence[tuple[Fit, Vector]]) -> list[int]:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        claims = [(fit, b) for fit, start in cases if (b := route(fit, start)) is not None]
        elsewhere = [(fit, b) for fit, b in claims if not fit.is_right(b)]
        return [len(claims) - len(elsewhere), len(elsewhere), sum(fit.falls_from(b) for fit, b in elsewhere)]
