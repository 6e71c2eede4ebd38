"""python -m benchmarks [PART ...]"""

import sys

from benchmarks import (
    ablation,
    comparison,
    first_pass,
    fits,
    held_out,
    histories,
    intervals,
    large,
    large_comparison,
    library,
    models,
    published,
    reactors,
    referee,
    runner,
    scales,
    sources,
    switching,
    traps,
    tuned,
)
from csf_bench.common.threads import pin_blas_threads

PARTS = {
    "comparison": comparison.measure,
    "report": comparison.write_report,
    "plugins": comparison.measure_plugins,
    "published": published.measure,
    "first-pass": first_pass.measure,
    "referee-errors": referee.measure_errors,
    "referee-answers": referee.measure_answers,
    "intervals": intervals.measure,
    "sources": sources.measure,
    "held-out": held_out.measure,
    "tuned": tuned.measure,
    "ablation": ablation.measure,
    "sparse-ablation": ablation.measure_sparse,
    "large": large.measure,
    "hard": large.measure_hard,
    "cutest-large": large_comparison.measure,
    "power-flows": models.measure_power_flows,
    "models": models.measure_folders,
    "executable": models.measure_executable,
    "pyomo-models": switching.measure_models,
    "traps": traps.measure,
    "fits": fits.measure,
    "reactors": reactors.measure,
    "calls": switching.measure_calls,
    "minimize": library.measure_sets,
    "slsqp": library.measure_against_slsqp,
    "differences": library.measure_differences,
    "scales": scales.measure,
    "runner": runner.measure,
    "page": runner.measure_page,
    "histories": histories.measure,
}

if __name__ == "__main__":
    pin_blas_threads()
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"unknown part {unknown.pop()}; the parts are {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        print(f"Measuring {part} ...", file=sys.stderr)
        PARTS[part]()
