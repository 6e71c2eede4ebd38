import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli, records, write

from csf_bench.common import extras
from csf_bench.runner.execution import Execution, execute
from csf_bench.runner.explanation import parameter_sets
from csf_bench.runner.plan import Request, plan

RECORD_FIELDS = (
    "problem source n m start solver hessian status message solved x f violation stationarity "
    "iter nf ng nc nj nh points time solver_time"
)


def imported_by(*arguments):
    program = (
        "import sys\nfrom csf_bench.cli import main\n"
        f"main({list(arguments)}, standalone_mode=False)\nprint(*sys.modules, file=open('modules', 'w'))"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    return set(Path("modules").read_text(encoding="utf-8").split())


def test_heavy_libraries_load_only_when_needed():
    heavy = {"pandas", "sympy", "matplotlib", "casadi", "distributed", "optiprofiler", "pycutest"}
    assert not imported_by("run", "--help") & (heavy | {"numpy", "scipy"})
    assert not imported_by("run", "--problems", "HS6,BT2", "--hessian", "bfgs") & (heavy | {"scipy.optimize"})


def test_json_and_csv_hold_the_record():
    (record,) = records("--problems hs6")
    assert set(RECORD_FIELDS.split()) <= record.keys() and record["paper_nf"] == 20
    assert 0 < record["solver_time"] < record["time"]
    (row,) = csv.DictReader(cli("run --problems hs6 --format csv").stdout.splitlines())
    assert row.keys() ^ record.keys() == {"x", "extra", "software"} and int(row["nf"]) == record["nf"]


@pytest.mark.parametrize(
    ("form", "sign"), [("table", "-----"), ("markdown", "| --: |"), ("latex", r"\toprule")]
)
def test_published_counts_stand_beside_the_papers_rows_alone(form, sign):
    text = cli(f"run --problems HS6,HS100 --hessian exact,bfgs --solver csf,csf-plus --format {form}").stdout
    assert sign in text and "reconstruction" in text
    assert (text.count("20/11/10"), text.count("30/15")) == (1, 1)


def test_the_trace_explains_each_step_and_leaves_the_output_alone():
    result = cli("run --problems HS6 --trace --format json")
    steps = [line for line in result.stderr.splitlines() if "tangential" in line]
    assert len(steps) == json.loads(result.stdout)[0]["iter"]
    assert (
        all("accepted: " in line or "rejected: " in line for line in steps) and "restoration" in result.stderr
    )


def test_different_minima_are_shown():
    wells = "def objective(x): return x[0] ** 4 / 4 + x[0] ** 3 / 3 - x[0] ** 2"
    write("wells.py", f"x0 = [-2]\n{wells}\ndef constraints(x): return []")
    write("upper.py", "def solve(problem): return [1]")
    text = cli("run --problems wells.py --solver csf,upper.py").stdout
    assert [("§" in line) for line in text.splitlines() if line.startswith("wells")] == [False, True]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --problems HS6,HS100LMP", "Nearest matches: HS100LNP"),
        ("run --solver ipopd", "Nearest matches: ipopt"),
        ("run --hessian newton", "unknown hessian"),
        ("run --set v1=0.9", "(0.25, 0.75]"),
        ("run --set delta=1", "delta0"),
        ("run --set delta0", "NAME=VALUE"),
        ("run --solver ipopt --set v1=0.5", "ipopt.v1"),
        ("run --tol nan", "tol must be"),
        ("run --plot a.png", "one problem"),
        ("run --problems HS6 --plot a.bmp", ".png"),
        ("check", "there is no baseline"),
        ("check --slack lots", "percentage"),
        ("report nowhere", "cannot read nowhere"),
        ("report .", "holds no records"),
    ],
)
def test_bad_usage_exits_with_2(line, words):
    result = cli(line, status=2)
    assert words in result.stderr and not result.stdout


def test_a_missing_extra_names_its_remedy(monkeypatch):
    monkeypatch.setitem(extras.EXTRAS, "uno", "no_such_module")
    assert 'pip install -e ".[uno]"' in cli("run --solver uno-filtersqp", status=1).stderr
    lines = cli("doctor").stdout.splitlines()
    works = {line.split()[1]: line.split()[2] for line in lines if line.startswith(("solver", "source"))}
    assert (works["ipopt"], works["csf"], works["s2mpj"], works["uno-filtersqp"]) == (
        "yes",
        "yes",
        "yes",
        "no",
    )


def test_list_filters():
    def listed(line):
        return {row["problem"]: row for row in json.loads(cli(f"list --format json {line}").stdout)}

    assert listed("")["HS100"]["note"] == "reconstruction" and "@cutest-eq" in cli("list").stdout
    assert len(listed("--problems @cutest-eq")) == 76
    small = listed("--source s2mpj --constraints equality --min-n 2 --max-n 2 --max-m 1")
    assert {"HS6", "BT1"} <= small.keys() and not {"HS8", "HS10", "HS39", "ROSENBR"} & small.keys()


@pytest.mark.parametrize(
    ("line", "name", "magic"),
    [
        ("--problems HS6", "a.png", b"\x89PNG"),
        ("--problems HS8 --solver csf-plus", "b/c.PDF", b"%PDF"),
        ("--problems HS71 --solver csf,csf-plus,slsqp --reformulate auto", "e.png", b"\x89PNG"),
        ("--problems HS6 --max-iter 0", "d.svg", b"<?xml"),
    ],
)
def test_plot(line, name, magic, monkeypatch):
    cli(f"run {line} --plot {name}")
    assert Path(name).read_bytes().startswith(magic)
    # Our own picture may be replaced. Drawing another would take a second.
    monkeypatch.setattr("csf_bench.report.figures.run_figure.run_picture", lambda *_: b"the next")
    cli(f"run {line} --plot {name}")
    assert Path(name).read_bytes() == b"the next"
    Path(name).write_bytes(magic + b"the user's own")
    assert "left alone" in cli(f"run {line} --plot {name}", status=2).stderr


def test_the_history_of_any_solver_is_not_counted():
    write(
        "mine.py",
        "def solve(problem):\n    for x in ([0, 0], [0, 0], [2, 1]): problem.constraints(x)\n    return "
        "[1, 1]",
    )
    (result,) = execute(plan(Request(["HS6"], ["mine.py"], history=True), print), Execution(), print)
    assert result.history == [(1, 0), (1, 30)] and (result.record.nf, result.record.nc) == (0, 3)


def test_sensitivity_is_seeded_and_agrees_with_single_runs():
    line = "reproduce --sensitivity 3 --format json"
    rows = json.loads(cli(line, "--out", "study").stdout)
    assert json.loads(cli(line, "--jobs", 2).stdout) == rows != json.loads(cli(line, "--seed", 1).stdout)
    sets = parameter_sets(3, 0)
    assert {chosen["normal_step"] for chosen in sets} == {"vardi", "byrd-omojokun"}
    counts = sorted(
        records("--problems HS7 --set", " ".join(map("=".join, chosen.items())))[0]["nf"] for chosen in sets
    )
    assert [rows[1][f"{name}_nf"] for name in ("least", "median", "most")] == counts
    assert Path("study/sensitivity.pdf").exists() and "No set reaches" in Path(
        "study/sensitivity.md"
    ).read_text(encoding="utf-8")
    assert "| BT2 | stop=squared hessian_of=objective | 7/6 |" in Path("study/sensitivity.md").read_text(
        encoding="utf-8"
    )
    write("study/reproduction.tex", "the user's")
    assert "left alone" in cli("reproduce --out study", status=2).stderr


def test_input_beyond_the_limits_is_refused_with_them():
    with Path("huge.csv").open("wb") as file:
        file.truncate(200_000_000)
    write("long.csv", "problem,solver,nf\n" + "A,a,1\n" * 300_000)
    grid = " ".join(
        f"--sweep {name}={','.join(f'0.{digits}' for digits in range(101, 200))}"
        for name in ("eta1", "eta2", "xi")
    )
    for line, limit in [
        ("run --starts 100000000", "200,000"),
        (f"run {grid}", "200,000"),
        ("report huge.csv", "100 MB"),
        ("run --problems huge.csv", "100 MB"),
        ("check --baseline long.csv", "200,000"),
    ]:
        assert limit in cli(line, status=2).stderr


def test_a_log_gets_progress_now_and_then_and_the_summary_no_shifted_mean(monkeypatch):
    result = cli("run --problems @bt --max-iter 20")
    assert not result.stderr and "max_iter" in result.stdout and "hifted" not in result.stdout
    monkeypatch.setattr("csf_bench.cli.output.LINE_SECONDS", 0)
    assert "[2/2] 2 solved, after" in cli("run --problems HS6,HS7").stderr
