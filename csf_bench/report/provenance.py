"""How the results were made, as far as the inputs say."""

from typing import Any

from csf_bench.common.words import counted
from csf_bench.records.commands import without_own_paths
from csf_bench.report.comparison import Comparison


def provenance(comparison: Comparison) -> list[tuple[str, str]]:
    runs = [run for row in comparison.runs.values() for run in row.values()]
    stored = [run for run in runs if run.get("options")]

    def distinct(values: Any) -> str:
        return "; ".join(
            sorted(
                {
                    f"{value:g}" if isinstance(value, float) else str(value)
                    for value in values
                    if value not in (None, "")
                }
            )
        )

    facts = {
        "Problem sources": distinct(run.get("source") for run in runs),
        "Tolerance": distinct(run.get("tol") for run in runs),
        "Iteration limit": distinct(run.get("max_iter") for run in runs),
        "Budget of points": distinct(run.get("budget") for run in runs),
        "Timeout (s)": distinct(run["options"].get("timeout") for run in stored),
        "Seed": distinct(run["options"].get("seed") for run in stored)
        or distinct(run.get("seed") for run in runs),
        "Parameters": distinct(
            run.get("parameters") and f"{run['solver']}: {run['parameters']}" for run in runs
        ),
        "Reformulation": distinct(run.get("reformulate") for run in runs),
        "Labels": distinct(
            run.get("base_solver") and f"{run['solver']} is {without_own_paths(run['base_solver'])}"
            for run in runs
        ),
        "Machine": distinct(run["environment"].get("machine") for run in stored),
        "Packages": distinct(
            f"{name} {version}"
            for run in stored
            for name, version in run["environment"].get("packages", {}).items()
        ),
    }
    if from_files := len(runs) - len(stored):
        typed = sum(not run.get("refereed", True) for run in runs)
        facts["From CSV files"] = (
            f"{counted(from_files, 'run')}, on an unknown machine; {typed} of them not refereed"
        )
    return [(name, fact) for name, fact in facts.items() if fact]
