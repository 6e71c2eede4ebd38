from pathlib import Path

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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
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
        [run[name] for name in ("problem", "solver", "nf", "ng", "time", "solved", "refereed")]
        for run in runs
    ] == [
        ["HS6", "Müller", 1234, 11, 0.5, True, False],
        ["HS7", "Müller", None, None, None, False, False],
    ]


def test_a_code_page_is_not_guessed():
    Path("typed.csv").write_bytes(CLEAN.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2.*UTF-8"):
        compare("typed.csv")


def test_typed_rows_join_the_runs_that_they_fit():
    cli("run --problems HS6,HS100,HS7 --out out")
    write("typed.csv", "problem,solver,n,nf\nhs6,Nie,,20\nHS100,Nie,,30\nHS7,Nie,50,10")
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
        "mine.py:solve [new] (exact)",
        "mine.py:solve [old] (exact)",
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
