import json
import shlex
import subprocess
import textwrap
from pathlib import Path

import pytest
from support import CIRCLE, COMMAND, cli, records, write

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
