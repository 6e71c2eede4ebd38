"""What the referee's search for a witness overturns, and what it costs."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.common import MODES, PEERS, model_folders, publish, quickest_source, table
from csf_bench.bench.plan import Request, plan
from csf_bench.bench.runner import Execution, execute
from csf_bench.bench.task import Task
from csf_bench.common.defaults import COMPONENTWISE, WITNESS
from csf_bench.records.run import Run
from csf_bench.referee.verdict import judge
from csf_bench.report.tables.table import Value
from csf_bench.sources.loading import load_problem

SETS = "@cutest-small,@cutest-bound,@cutest-eq"


def measure() -> None:
    """Each solver runs under the test of the multipliers alone, and the search then gets its answers."""
    source, folders = quickest_source(), model_folders()
    requests = [Request([SETS], ["csf-plus", "csf", *PEERS], MODES, {"source": source, "timeout": 1})]
    requests += [
        Request([str(folder)], ["csf-plus", "ampl:ipopt"], options={"timeout": 5}) for folder in folders
    ]
    solved, overturned, notes = Counter[str](), Counter[str](), []
    seconds = defaultdict[tuple[bool, str], float](float)
    load = lru_cache(maxsize=1)(load_problem)
    for task, record in (pair for request in requests for pair in _runs(request, COMPONENTWISE)):
        if not record.solved:
            continue
        problem, x = load(task.problem).problem, np.array(record.x)
        for test in (COMPONENTWISE, WITNESS):
            began = perf_counter()
            verdict = judge(problem, x, test=test)
            seconds["opf_" in record.problem, test] += perf_counter() - began
        solved[record.solver] += 1
        if not verdict.solved:
            overturned[record.solver] += 1
            name = f"{record.solver} ({record.hessian}) on {Path(record.problem).stem}"
            notes.append(f"{name}, at f = {record.f:.6g}: {verdict.objection}.")
    if seconds[True, COMPONENTWISE]:
        ratio = seconds[True, WITNESS] / seconds[True, COMPONENTWISE]
        notes.append(f"On the power flows, the search multiplies the referee's time by {ratio:.2f}.")
    notes.append(f"It multiplies the wall time of csf-plus on @cutest-small by {_slowdown(source):.2f}.")
    rows: list[list[Value]] = [[name, count, overturned[name]] for name, count in solved.items()]
    publish("witness", table(["Solver", "Pass the test", "Overturned"], rows, notes=notes))


def _slowdown(source: str) -> float:
    request, walls = (
        Request(["@cutest-small"], ["csf-plus"], options={"source": source, "timeout": 5}),
        defaultdict[str, float](float),
    )
    for test in (COMPONENTWISE, WITNESS) * 2:
        began = perf_counter()
        list(_runs(request, test))
        walls[test] += perf_counter() - began
    return walls[WITNESS] / walls[COMPONENTWISE]


def _runs(request: Request, test: str) -> Iterator[tuple[Task, Run]]:
    tasks = [task.with_fields(referee=test) for task in plan(request, lambda _: None)]
    results = execute(tasks, Execution(jobs=2), lambda _: None)
    return zip(tasks, (result.record for result in results), strict=True)
