"""How the cost grows with the number of variables, in each family that has several sizes."""

from collections import defaultdict
from math import isnan, nan
from statistics import geometric_mean

from csf_bench.common.spelling import without_sizes
from csf_bench.records.run import Contender, Instance
from csf_bench.report.comparison import Comparison
from csf_bench.report.tables.summary import floored

FEWEST_SIZES = 3


def scaled_families(comparison: Comparison) -> dict[str, list[Instance]]:
    families = defaultdict(list)
    for instance in comparison.instances:
        if instance.n:
            # Slacks add variables, and make another family.
            families[f"{without_sizes(instance.problem)} {instance.formulation}".strip()].append(instance)
    return {name: found for name, found in families.items() if len({one.n for one in found}) >= FEWEST_SIZES}


def costs_by_size(
    comparison: Comparison, instances: list[Instance], measure: str
) -> dict[Contender, dict[int, float]]:
    """The geometric mean of a solver's solved runs at each size, or NaN if it has none there."""
    costs = {}
    for contender in comparison.contenders:
        runs = comparison.runs_of(contender)
        by_size: dict[int, list[float]] = {n: [] for n in sorted({one.n or 0 for one in instances})}
        for instance in instances:
            if (run := runs.get(instance)) and run.solved and run.value(measure) is not None:
                by_size[instance.n or 0].append(floored(run, measure))
        # One that fails at every size stays, so that the legend names it.
        if any(one in runs and runs[one].value(measure) is not None for one in instances):
            costs[contender] = {n: geometric_mean(found) if found else nan for n, found in by_size.items()}
    is_empty = all(isnan(cost) for by_size in costs.values() for cost in by_size.values())
    return {} if is_empty else costs
