"""How the results were made, as far as the inputs say."""

from collections.abc import Iterable

from csf_bench.common.words import counted, value_words
from csf_bench.records.own_paths import without_own_paths
from csf_bench.records.schema import SCHEMA, VARYING
from csf_bench.records.software import executable_words, libraries_used, packages_used
from csf_bench.report.comparison import Comparison, is_executable


def provenance(comparison: Comparison) -> list[tuple[str, str]]:
    runs = [run for row in comparison.runs.values() for run in row.values()]
    origins = {id(run.origin): run.origin for run in runs}.values()
    options = [origin.options for origin in origins if origin.options]
    environments = [origin.environment for origin in origins if origin.environment]
    kinds = {(id(run.origin), run.base_name, run.source): run for run in runs}.values()
    facts = {"Problem sources": _distinct(run.source for run in runs)}
    facts |= {SCHEMA[name].title: _distinct(run.value(name) for run in runs) for name in VARYING}
    facts |= {
        "Timeout (s)": _distinct(one["timeout"] for one in options),
        "Seed": _distinct(one["seed"] for one in options) or _distinct(run.seed for run in runs),
        "Parameters": _distinct(f"{run.solver}: {run.parameters}" for run in runs if run.parameters),
        "Reformulation": _distinct(run.value("reformulate") for run in runs),
        "Labels": _distinct(
            f"{label} is {without_own_paths(name)}"
            for label, name in {(run.solver, run.base_solver) for run in runs if run.base_solver}
        ),
        "Machine": _distinct(one.get("machine") for one in environments),
        "Packages": _distinct(
            f"{name} {version}" for run in kinds for name, version in packages_used(run).items()
        ),
        "Imported by solvers and problems": _distinct(
            f"{name} {version}" for run in kinds for name, version in libraries_used(run).items()
        ),
        "Executables": _distinct(
            executable_words(run.origin.options["solver_version"])
            for run in kinds
            if run.origin.options and is_executable(run)
        ),
    }
    if from_files := sum(not run.origin.options for run in runs):
        typed = sum(not run.is_refereed for run in runs)
        facts["From CSV files"] = (
            f"{counted(from_files, 'run')}, on an unknown machine; {typed} of them not refereed"
        )
    return [(name, fact) for name, fact in facts.items() if fact]


def _distinct(values: Iterable[object]) -> str:
    return "; ".join(sorted(value_words(value) for value in set(values) - {None, ""}))
