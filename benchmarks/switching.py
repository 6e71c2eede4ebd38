"""What a Pyomo user sees on changing the solver's name from ipopt to csf-plus."""

import os
import re
import subprocess
import sys
from contextlib import chdir, suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from benchmarks.common import paired, publish, ratio_cell, run, table
from benchmarks.models import SECONDS, has_ipopt, own_time
from benchmarks.runner import seconds
from csf_bench.records.minima import lower_minimum
from csf_bench.records.run import Run
from csf_bench.report.tables.table import Value

# Objectives that differ by less than this share of their size, or than the second, are equal.
SAME, NEGLIGIBLE = 1e-5, 1e-10
SOLVERS = {
    "ipopt": "IPOPT's executable",
    "asl:csf-plus": "csf-plus, the executable",
    "csf-plus": "csf-plus, in process",
}
REPEATS = 5
WARM = {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-6, "mu_init": 1e-6}


def measure_models() -> None:
    if not (folder := os.environ.get("PYOMO_MODELS")):
        print("Left as it is: name a folder of .nl files, as in PYOMO_MODELS=pyomo", file=sys.stderr)
    if not (folder and has_ipopt()):
        return
    line = f"--timeout {SECONDS} --problems {Path(folder).absolute()} --solver"
    guarded = run(f"{line} csf-plus --set", "safeguards=on referee_tol=1e-6")
    unguarded, theirs = run(f"{line} csf-plus"), run(f"{line} ampl:ipopt")
    triples = list(zip(guarded, unguarded, theirs, strict=True))
    rows: list[list[Value]] = [
        [
            Path(ours.problem).stem,
            ours.n,
            *(f"{one.f:.7g}" if one.solved else one.status for one in (ours, theirs)),
            ours.iter,
            ours.restoration_steps,
            theirs.iter,
        ]
        for ours, _, theirs in triples
        if not (ours.solved and theirs.solved) or lower_minimum(ours, theirs)
    ]
    both = [triple for triple in triples if all(one.solved for one in triple)]
    good = sum(ours.solved and not (theirs.solved and _is_worse(ours, theirs)) for ours, _, theirs in triples)
    slow = [
        sum(
            ours.value("iter") + share * ours.value("restoration_steps") > 2 * theirs.value("iter") + 10
            for ours, _, theirs in both
        )
        for share in (0, 1)
    ]
    checked, bare = (
        ratio_cell(paired(side, theirs, attrgetter("time"), own_time)) for side in (guarded, unguarded)
    )
    notes = [
        f"The objective is at least as good as IPOPT's on {good} of {len(triples)}.",
        f"On {slow[0]}, csf-plus takes more than twice IPOPT's iterations plus ten; on {slow[1]} if its "
        "restoration steps are added, as IPOPT's are.",
        f"Its time over IPOPT's is {bare}; and {checked}, with the referee's check.",
    ]
    titles = [
        "Model",
        "n",
        "f, csf-plus",
        "f, IPOPT",
        "Iterations, csf-plus",
        "Restoration steps",
        "Iterations, IPOPT",
    ]
    publish("pyomo-models", table(titles, rows, notes=notes))


def measure_calls() -> None:
    if not has_ipopt():
        return
    import pyomo.environ as pyo

    import csf_bench.pyomo  # noqa: F401

    rows: list[list[Value]] = []
    flows: dict[str, list[float]] = {}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with TemporaryDirectory() as scratch, chdir(scratch), patch.dict(os.environ, PATH=path):
        for name, title in SOLVERS.items():
            solver = pyo.SolverFactory(name)
            times = [
                seconds(partial(_calls, solver, 1), REPEATS),
                seconds(partial(_calls, solver, 20), REPEATS),
                seconds(partial(_controlled_flows, solver), REPEATS),
            ]
            flows[name] = _controlled_flows(solver)
            rows.append([title, *(f"{one:.3f}" for one in times), "{} / {}".format(*_warm_and_cold(solver))])
    apart = max(abs(a - b) for a, b in zip(flows["ipopt"], flows["csf-plus"], strict=True))
    imports = [
        seconds(partial(_python, f"import pyomo.environ{more}"), REPEATS)
        for more in ("", ", csf_bench.pyomo")
    ]
    notes = [
        f"The controller's flows differ from IPOPT's by at most {apart:.0e}.",
        f"Importing the plugin takes {imports[1] - imports[0]:.2f} s, once. It is not in the table.",
    ]
    titles = ["Solver", "One call (s)", "Twenty calls (s)", "Controller (s)", "Iterations, warm / cold"]
    publish("calls", table(titles, rows, notes=notes))


def pyomo_solver(name: str, **options: Any) -> Any:
    import pyomo.environ as pyo

    import csf_bench.pyomo  # noqa: F401

    return pyo.SolverFactory(name, options=options)


def solves(solver: Any, model: Any) -> bool:
    """Whether it claims success. The model then has its answer."""
    import pyomo.environ as pyo
    from pyomo.common.errors import ApplicationError
    from pyomo.common.log import LoggingIntercept

    # Pyomo logs each failure at length.
    with suppress(ApplicationError), LoggingIntercept(module="pyomo"):
        results = solver.solve(model, load_solutions=False)
        if pyo.check_optimal_termination(results):
            model.solutions.load_from(results)
            return True
    return False


def _is_worse(ours: Run, theirs: Run) -> bool:
    assert ours.f is not None and theirs.f is not None
    excess = (ours.f - theirs.f) * (-1 if ours.sense == "max" else 1)
    return excess > SAME * abs(theirs.f) + NEGLIGIBLE


def _calls(solver: Any, count: int) -> None:
    for _ in range(count):
        solver.solve(_hs71())


def _python(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True)


def _hs71() -> Any:
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.volume = pyo.Constraint(expr=pyo.prod(x.values()) >= 25)
    model.sphere = pyo.Constraint(expr=sum(one**2 for one in x.values()) == 40)
    model.cost = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    return model


def _warm_and_cold(solver: Any) -> list[int]:
    import pyomo.environ as pyo

    model, iterations = _hs71(), []
    for name in ("dual", "ipopt_zL_out", "ipopt_zU_out", "ipopt_zL_in", "ipopt_zU_in"):
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT))
    for options in ({}, WARM):
        solver.solve(model, options=options, logfile="log")
        iterations += re.findall(r"Number of Iterations\.*: (\d+)", Path("log").read_text(encoding="utf-8"))
        model.ipopt_zL_in.update(model.ipopt_zL_out)
        model.ipopt_zU_in.update(model.ipopt_zU_out)
    return [int(count) for count in reversed(iterations)]


def _controlled_flows(solver: Any) -> list[float]:
    """Pyomo's example of model predictive control, which makes twelve calls."""
    from pyomo.contrib.mpc import ScalarData
    from pyomo.contrib.mpc.examples.cstr import run_mpc

    with patch("pyomo.environ.SolverFactory", lambda _: solver):
        start, target = (
            run_mpc.get_steady_state_data(ScalarData({"flow_in[*]": flow})) for flow in (0.3, 1.2)
        )
        return run_mpc.run_cstr_mpc(start, target)[1].get_data_from_key("flow_in[*]")
