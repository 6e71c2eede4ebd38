import csv
from pathlib import Path

import openpyxl
import pytest
from support import cli, write

from csf_bench.common.errors import InputError
from csf_bench.report.comparison import Comparison
from csf_bench.report.inputs import read_inputs

CLEAN = "problem,solver,nf,ng,time\nHS6,Müller,1234,11,0.5\nHS7,Müller,F,,\n"


def compare(*paths):
    inputs = read_inputs([Path(path) for path in paths], pytest.fail)
    return Comparison(inputs.runs), " ".join(inputs.warnings)


def labels(items):
    return [item.label for item in items]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "sep=;\r\nTable 3\r\n\r\n Problem "
        ';SOLVER;NF;NG;Time;\r\n"HS6";Müller;1.234;11,0;0,5;\r\n;;;;;\r\nHS7;Müller;fail;-;\r\n',
        "time\tng\tnf\tsolver\tproblem\n5E-01\t11.0\t1,234\tMüller\tHS6\n\t\t*\tMüller\tHS7",
    ],
)
def test_a_spreadsheets_csv_reads_as_the_clean_one(encoding, text):
    Path("typed.csv").write_bytes(text.encode(encoding))
    runs = read_inputs([Path("typed.csv")], pytest.fail).runs
    assert [
        [getattr(run, name) for name in ("problem", "solver", "nf", "ng", "time", "solved", "is_refereed")]
        for run in runs
    ] == [
        ["HS6", "Müller", 1234, 11, 0.5, True, False],
        ["HS7", "Müller", None, None, None, False, False],
    ]


@pytest.mark.parametrize(
    ("row", "is_paired"), [("HS100,", False), ("HS100,7", False), ("HS100*,", True), ("HS100,10", True)]
)
def test_a_typed_hs100_is_the_papers_only_if_it_says_so(row, is_paired):
    cli("run --problems HS100 --out out")
    write("typed.csv", f"problem,n,solver,nf\n{row},other,30")
    assert len(compare("out", "typed.csv")[0].instances) == 2 - is_paired


def test_typed_rows_join_the_runs_that_they_fit():
    cli("run --problems HS6,HS100,HS7 --out out")
    write("typed.csv", "problem,solver,n,nf\nhs6,Nie,,20\nHS100,Nie,10,30\nHS7,Nie,50,10")
    comparison, warnings = compare("out", "typed.csv")
    assert [(row.label, row.n, len(comparison.runs[row])) for row in comparison.instances] == [
        ("HS6", 2, 2),
        ("HS7", 2, 1),
        ("HS7", 50, 1),
        ("HS100 (reconstruction)", 10, 2),
    ]
    assert "Runs of HS7 differ in size" in warnings and "compared with: HS100 (reconstruction)" in warnings
    assert [comparison.is_refereed(contender) for contender in comparison.contenders] == [True, False]


@pytest.mark.parametrize("other", ["--starts 1 --seed 2", "--starts 1 --seed 1 --scale-objective 2"])
def test_other_starts_and_formulations_are_never_compared(other):
    cli("run --problems HS6 --starts 1 --seed 1 --out one")
    cli(f"run --problems HS6 --solver csf-plus {other} --out two")
    comparison, warnings = compare("one", "two")
    assert all(len(row) == 1 for instance, row in comparison.runs.items() if instance.start)
    assert "are not compared" in warnings


def test_two_versions_of_a_solver_stand_side_by_side():
    for version, calls in (("old", 5), ("new", 3)):
        write(
            "mine.py",
            f"def solve(problem):\n    for _ in range({calls}): problem.objective([0, 0])\n    return [1, 1]",
        )
        cli(f"run --problems HS6 --solver csf,mine.py --out {version}")
    comparison, warnings = compare("old", "new")
    assert labels(comparison.contenders) == [
        "csf (exact)",
        "mine.py:solve [new]",
        "mine.py:solve [old]",
    ]
    assert "disagree about mine.py:solve on HS6" in warnings


def test_options_tell_runs_of_one_solver_apart():
    cli("run --problems HS6 --out one")
    cli("run --problems HS6 --set normal_step=vardi --out two")
    assert labels(compare("one", "two")[0].contenders) == ["csf (exact)", "csf [normal_step=vardi] (exact)"]


def test_a_folder_and_its_own_csv_count_once():
    write("same.csv", cli("run --problems HS6,HS71 --out out --format csv").stdout)
    comparison, warnings = compare("out", "same.csv")
    assert (len(comparison.instances), len(comparison.contenders), warnings) == (2, 1, "")


def test_conflicting_duplicates_in_one_file_are_named():
    write("typed.csv", "problem,solver,nf\nHS6,a,1\nHS7,a,1\nhs6,a,2")
    with pytest.raises(InputError, match=r"conflicting duplicates of a on HS6.*line 2.*line 4"):
        compare("typed.csv")


def typed(text, **options):
    inputs = read_inputs([write("typed.csv", text)], pytest.fail, **options)
    return inputs.runs, " ".join(inputs.warnings)


@pytest.mark.parametrize(
    ("column", "words", "verdicts"),
    [
        ("success", "False TRUE 0 1", [False, True, False, True]),
        ("status", "Solve_Succeeded first_order 0 LOCALLY_SOLVED", [True] * 4),
        ("status", "Maximum_Iterations_Exceeded max_time Restoration_Failed", [False] * 3),
        ("iter", "12 >1000 ≥500 1000+", [True, False, False, False]),
    ],
)
def test_the_usual_words_for_success_and_failure(column, words, verdicts):
    runs, warnings = typed(
        f"problem,solver,nf,{column}\n"
        + "".join(f"P{row},a,5,{word}\n" for row, word in enumerate(words.split()))
    )
    assert [run.solved for run in runs] == verdicts and not warnings


def test_what_is_not_understood_is_named():
    (one,), warnings = typed("problem,solver,grads,Time (ms),#f,ngg,status\nA,a,3,250,7,1,failed")
    assert (one.ng, one.time, one.nf, one.solved) == (3, 0.25, 7, False)
    assert "'ngg'" in warnings and "grads" not in warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [("nf,status\nA,a,7,splendid", "'splendid' is not known"), ("nf,solvd\nA,a,7,no", "none named solved")],
)
def test_what_would_change_a_result_if_it_were_passed_over_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        typed(f"problem,solver,{text}")


def test_spellings_of_one_name_are_one():
    runs, _ = typed(
        "problem,solver,nf\nHS06,Lalee et al.,1\nhs007,Lalee\u00a0et al.,1\nHS 42,LALEE  et al.,1\n"
        "CHARDIS02,b,1"
    )
    assert [run.problem for run in runs] == ["HS6", "HS7", "HS42", "CHARDIS02"]
    assert len({run.solver for run in runs}) == 2


@pytest.mark.parametrize(
    "text",
    [
        "Problem,n,Nie NF,Nie NG,Lalee et al. (NF)\nHS6,2,20,11,30\nHS7,2,F,,",
        "Problem,n,nf_Nie,ng_Nie,Lalee et al.\nHS6,2,20,11,30\nHS7,2,F,,",
        "Table 1\n;;Nie;;Lalee et al.\nProblem;n;NF;NG;NF\nHS6;2;20;11;30\nHS7;2;F;;",
        "Problem,n,Nie,,Lalee et al.\n,,NF,NG,NF\nHS6,2,20,11,30\nHS7,2,F,,",
    ],
)
def test_a_table_with_columns_for_each_solver(text):
    assert [
        [getattr(run, name) for name in ("problem", "n", "solver", "nf", "ng", "solved")]
        for run in typed(text)[0]
    ] == [
        ["HS6", 2, "Nie", 20, 11, True],
        ["HS6", 2, "Lalee et al.", 30, None, True],
        ["HS7", 2, "Nie", None, None, False],
    ]


def test_the_measure_of_such_a_table_is_never_assumed_in_silence():
    assert "--typed-measure" in typed("problem,a,b\nHS6,1,2")[1]
    runs, warnings = typed("problem,a,b\nHS6,1,2", typed_measure="iter")
    assert [run.iter for run in runs] == [1, 2] and not warnings
    with pytest.raises(InputError, match=r"no column solver.*solvr"):
        typed("problem,solvr,nf\nHS6,a,1")


def test_a_workbook_reads_as_the_clean_file():
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Counts")
    for row in [
        ["Table 3"],
        [],
        ["Problem", "Solver", "NF", "time", "success"],
        ["HS6", "Müller", 1234, 1.234, True],
    ]:
        sheet.append(row)
    book.save("typed.xlsx")
    inputs = read_inputs([Path("typed.xlsx")], pytest.fail)
    assert [inputs.runs[0].value(name) for name in ("solver", "nf", "time", "solved")] == [
        "Müller",
        1234,
        1.234,
        True,
    ]
    assert "only the sheet Counts" in inputs.warnings[0]
    Path("typed.xlsx").write_bytes(Path("typed.xlsx").read_bytes()[:500])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        compare("typed.xlsx")


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("problem,solver,time\nHS6,a,0.00\nHS6,b,0.01", 0.01),
        ("problem;solver;time\nHS6;a;0,00\nHS6;b;0,01", 0.01),
        ("problem,solver,time (ms)\nHS6,a,0\nHS6,b,1", 0.001),
    ],
)
def test_a_typed_time_of_zero_counts_as_the_tables_resolution(text, least, no_figures):
    write("typed.csv", text)
    assert f"counts as {least} s" in cli("report typed.csv").stderr
    rows = csv.DictReader(Path("report/summary.csv").read_text(encoding="utf-8").splitlines())
    assert [float(row["time"]) for row in rows] == [least, least]
