"""csf-plus beside the published counts of filterSQP, SNOPT and CONOPT.

The counts are from the logs in Charlie Vanaret's nonconvex_solver_comparison, which has the MIT licence.
"""

import csv
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import command, publish, quickest_source, ratio_cell, table
from csf_bench.common.files.spreadsheet import rows_to_csv
from csf_bench.common.files.text import write_file
from csf_bench.records.run import Contender
from csf_bench.report.comparison import Comparison
from csf_bench.report.conclusions.contrast import contrast
from csf_bench.report.inputs import read_inputs
from csf_bench.report.tables.table import Value

COUNTS = Path(__file__).parent / "data" / "published-small.csv"


def measure() -> None:
    with COUNTS.open(encoding="utf-8", newline="") as file, TemporaryDirectory() as scratch:
        alike = [row for row in csv.DictReader(file) if row.pop("as_in_sif") == "True"]
        write_file(theirs := Path(scratch, "theirs.csv"), rows_to_csv(alike))
        options = f"--source {quickest_source()} --solver csf-plus --timeout 5 --jobs 2"
        command(f"run {options} --problems", theirs, "--out", ours := Path(scratch, "ours"))
        comparison = Comparison(read_inputs([ours, theirs], print).runs)
    rows: list[list[Value]] = []
    for other in (one for one in comparison.contenders if one.solver != "csf-plus"):
        one = contrast(comparison, Contender("csf-plus", "exact"), other, "nf")
        rows.append(
            [other.solver, one.problems, one.both, one.only_solver, one.only_reference, ratio_cell(one)]
        )
    titles = ["Solver", "Problems", "Both solve", "Only csf-plus", "Only that solver", "NF"]
    publish("published", table(titles, rows))
