"""Under noise few runs are solved, so two solvers are also compared by how near each run gets."""

from collections import defaultdict
from math import log
from statistics import fmean

from csf_bench.records.run import Contender
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import paired_runs
from csf_bench.report.conclusions.estimates import Estimate, geometric_mean

# Smaller residuals count as this, since a lead among them means nothing.
LEAST_RESIDUAL = 1e-8


def residual_ratio(
    level: Comparison, solver: Contender, reference: Contender, residual: str
) -> tuple[Estimate, int]:
    """Over all the pairs of runs that returned a point, solved or not; with the number of their problems."""
    logs = defaultdict(list)
    for problem, *runs in paired_runs(level, solver, reference, None):
        ours, theirs = (run.value(residual) for run in runs)
        if ours is not None and theirs is not None:
            logs[problem].append(log(max(ours, LEAST_RESIDUAL) / max(theirs, LEAST_RESIDUAL)))
    return geometric_mean(list(map(fmean, logs.values()))), len(logs)
