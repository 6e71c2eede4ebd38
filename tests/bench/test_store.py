import json
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest
from support import CIRCLE, COMMAND, ROOT, cli, records, write

import csf_bench
from csf_bench.records.store import read_entries

LOG = Path("out/records.jsonl")


def test_an_entry_says_how_it_was_made():
    (record,) = records("--problems HS6 --out out --seed 4")
    entry = json.loads(LOG.read_text(encoding="utf-8"))
    assert entry["format"] == 1 and entry["record"].items() <= record.items()
    assert (entry["options"]["seed"], entry["options"]["tol"]) == (4, 1e-7)
    assert {"scipy", "daqp", "feral-solver"} <= entry["environment"]["packages"].keys()
    assert entry["environment"]["packages"]["IPOPT"].startswith("3.") and entry["environment"]["machine"]


def test_only_what_is_missing_is_run():
    first = records("--problems HS6,HS7 --out out")
    assert records("--problems HS6,HS7,BT2 --out out --timeout 99 --jobs 2")[:2] == first
    assert LOG.read_text(encoding="utf-8").count("\n") == 3


@pytest.mark.parametrize("cut", [1, 2, 200, -3])
def test_a_kill_in_mid_write_loses_that_record_at_most(cut):
    first = records("--problems HS6,HS7 --out out")
    data = LOG.read_bytes()
    LOG.write_bytes(data[:-cut] if cut > 0 else data[: data.index(b"\n") + 1 - cut])
    again = records("--problems HS6,HS7,BT2 --out out")
    assert again[0] == first[0] and (again[1] == first[1]) == (cut == 1)
    assert [
        json.loads(line)["record"]["problem"] for line in LOG.read_text(encoding="utf-8").splitlines()
    ] == [
        "HS6",
        "HS7",
        "BT2",
    ]


def test_a_damaged_line_is_named_and_redone():
    records("--problems HS6,HS7 --out out")
    LOG.write_text("garbage" + LOG.read_text(encoding="utf-8"), encoding="utf-8")
    result = cli("run --problems HS6,HS7 --out out")
    assert "line(s) 1" in result.stderr and "1 of 2 runs" in result.stderr


@pytest.mark.parametrize(
    "change", ["--tol 1e-8", "--max-iter 50", "--set delta0=1", "--seed 1", "--source s2mpj"]
)
def test_other_options_are_neither_reused_nor_overwritten(change):
    line = "run --problems HS6 --starts 1 --out out"
    cli(line)
    before = LOG.read_text(encoding="utf-8")
    assert (
        "--replace" in cli(f"{line} {change}", status=2).stderr and LOG.read_text(encoding="utf-8") == before
    )
    cli(f"{line} {change} --replace")
    assert LOG.read_text(encoding="utf-8").startswith(before) and LOG.read_text(encoding="utf-8") != before
    assert "2 of 2 runs" in cli(f"{line} {change}").stderr


@pytest.mark.parametrize("edited", ["problem.py", "solver.py", "helper.py"])
def test_an_edited_file_makes_its_records_stale(edited):
    write("problem.py", CIRCLE)
    write("helper.py", "ANSWER = [-1, -1]\n")
    write("solver.py", "from helper import ANSWER\ndef solve(problem): return ANSWER\n")
    line = "run --problems problem.py --solver solver.py --out out"
    cli(line)
    write(edited, textwrap.dedent(Path(edited).read_text(encoding="utf-8")) + "CHANGED = True\n")
    assert "has changed" in cli(line, status=2).stderr


def test_a_timeout_is_not_reused_under_a_longer_limit():
    write("slow.py", "import time\ndef solve(problem):\n    time.sleep(0.3)\n    return [1, 1]")
    line = "--problems HS6 --solver slow.py --out out"
    assert records(f"{line} --timeout 0.05")[0]["status"] == "timeout"
    assert "timeout was 0.05" in cli(f"run {line}", status=2).stderr


def test_a_newer_format_is_refused():
    write(LOG, '{"format": 99}\n')
    assert "upgrade" in cli("run --problems HS6 --out out", status=2).stderr


def test_a_file_is_no_folder():
    write("out", "text")
    assert "cannot use out as a folder" in cli("run --problems HS6 --out out", status=2).stderr


@pytest.mark.usefixtures("no_figures")
def test_released_formats_still_open():
    """tests/data/format-1 must never be regenerated: it stands for users' stored results."""
    shutil.copytree(ROOT / "tests/data/format-1", "old")
    entries = read_entries(Path("old"), pytest.fail)
    assert [(key, entry.run.nf) for key, entry in entries.items()] == [
        ("HS6 csf exact", 20),
        ("HS8 csf exact", 4),
    ]
    assert "on 2 runs" in cli("report old old/baseline.csv").stdout
    assert "2 run(s) checked" in cli("check --baseline old/baseline.csv --slack 100%").stdout


@pytest.mark.parametrize(
    ("old", "new"),
    [('"nf":20', '"nf":"x"'), ('"solved":true', '"solved":"no"'), ('"problem":"HS6"', '"problem":6')],
)
def test_a_stored_value_of_the_wrong_kind_is_named(old, new):
    records("--problems HS6,HS7 --out out")
    LOG.write_text(LOG.read_text(encoding="utf-8").replace(old, new, 1), encoding="utf-8")
    assert f"line(s) 1, where {new.split(chr(34))[1]} is" in cli("run --problems HS6,HS7 --out out").stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize(("setup", "options"), [("exec > /dev/full", ""), ("ulimit -f 1", "--out out")])
def test_a_full_disk_costs_one_line(setup, options):
    line = f"{setup}; {shlex.join(COMMAND)} run --problems HS6,HS7,HS8 {options}"
    result = subprocess.run(["sh", "-c", line], capture_output=True, text=True)
    said = [line for line in result.stderr.splitlines() if not line.startswith("[")]
    assert result.returncode == 2 and len(said) == 1 and "cannot write" in said[0]


@pytest.mark.usefixtures("no_figures")
def test_results_of_the_second_release_still_open():
    """tests/data/fd11449 was written by that commit, and must never be regenerated."""
    shutil.copytree(ROOT / "tests/data/fd11449", ".", dirs_exist_ok=True)
    assert len(read_entries(Path("folder"), pytest.fail)) == 35
    assert "on 35 runs" in cli("report folder baseline.csv --measures points").stdout
    assert "35 run(s) checked: 0 regression(s)" in cli("check --baseline baseline.csv").stdout
    again = cli("run --problems HS28,untraceable.py --solver mine=newton.py:solve --out folder")
    assert "2 of 2 runs are already" in again.stderr


def test_results_of_the_third_release_still_open():
    """tests/data/898c901 was written by that commit, and must never be regenerated."""
    shutil.copytree(ROOT / "tests/data/898c901", ".", dirs_exist_ok=True)
    assert len(read_entries(Path("folder"), pytest.fail)) == 64
    assert "on 64 runs" in cli("report folder baseline.csv --measures points").stdout
    # The counts of SLSQP on this one model depend on the processor's BLAS kernel.
    rows = Path("baseline.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    write("steady.csv", "".join(row for row in rows if not (row.startswith("hs71.nl") and "slsqp" in row)))
    assert "55 run(s) checked: 0 regression(s)" in cli("check --baseline steady.csv").stdout
    assert "8 run(s) checked: 0 regression(s)" in cli("check --baseline variants.csv").stdout


def test_an_older_folder_is_resumed_only_for_a_solver_that_has_not_changed():
    shutil.copytree(ROOT / "tests/data/898c901", ".", dirs_exist_ok=True)
    line = "run --problems narrow.py --solver idle.py:solve --out folder"
    assert "componentwise test" in cli(line).stderr and "false success" in cli(f"{line} --replace").stdout
    line = "run --problems HS28 --solver csf-plus --out folder"
    assert "changed since an earlier release" in cli(line, status=2).stderr and cli(f"{line} --replace")


def test_force_reruns_after_a_change_that_shows_in_no_count():
    write(
        "mine.py", "import os\ndef solve(problem): return {'x': [1, 1], 'size': os.path.getsize('data.txt')}"
    )
    line = "--problems HS6 --solver mine.py --out out"
    write("data.txt", ""), records(line), write("data.txt", "1")
    assert [records(f"{line} {more}")[0]["extra"]["size"] for more in ("--replace", "--force", "")] == [
        0,
        1,
        1,
    ]


@pytest.mark.usefixtures("no_figures")
def test_results_of_release_0_2_still_open():
    """tests/data/9b983d5 was written by that commit, and must never be regenerated."""
    shutil.copytree(ROOT / "tests/data/9b983d5", ".", dirs_exist_ok=True)
    frame, histories = csf_bench.read("folder"), csf_bench.read_history("folder", problem="HS28")
    assert (len(frame), frame.noise.nunique(), frame.repeat.max(), frame.budget.nunique()) == (49, 3, 2, 3)
    assert len(histories) == frame[frame.problem == "HS28"].points.sum()
    assert "on 49 runs" in cli("report folder baseline.csv noisy.csv").stdout
    # One answer that was tightened then is now certified at once, which lowers its six counts.
    checked = cli("check --baseline baseline.csv").stdout
    assert (
        "33 run(s) checked: 0 regression(s), 6 other" in checked and checked.count("HS60 start 1 slsqp") == 6
    )
    assert "16 run(s) checked: 0 regression(s), 0 other" in cli("check --baseline noisy.csv").stdout
