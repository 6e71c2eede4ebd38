"""tests/data stands for users' stored results. Earlier releases wrote it, and it is never made again."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import ROOT, cli, write

import csf_bench
from csf_bench.cli import main
from csf_bench.records.record_csv import read_baseline_table
from csf_bench.records.schema import FIELDS
from csf_bench.records.store import read_entries

DATA = ROOT / "tests/data"
FOLDERS = sorted(path.parent.relative_to(DATA).as_posix() for path in DATA.rglob("records.jsonl"))
BASELINES = sorted(path.relative_to(DATA).as_posix() for path in DATA.rglob("*.csv"))


def copied(name):
    """Into the working folder, with the files beside it."""
    shutil.copytree((DATA / name).parent, ".", dirs_exist_ok=True)
    return Path(Path(name).name)


def as_read(stored, no):
    """A saddle was stored as solved."""
    return stored | {"solved": no} if stored.get("second_order") == "failed" else stored


def check(baseline):
    return CliRunner().invoke(main, ["check", "--baseline", str(baseline)], catch_exceptions=False)


@pytest.mark.parametrize("name", FOLDERS)
@pytest.mark.usefixtures("no_figures")
def test_a_folder_opens_with_all_its_rows_and_values(name):
    lines = map(json.loads, (DATA / name / "records.jsonl").read_bytes().splitlines())
    stored, entries = {line["key"]: line["record"] for line in lines}, read_entries(DATA / name, pytest.fail)
    assert list(entries) == list(stored)
    for key, record in stored.items():
        assert entries[key].run.record().items() >= as_read(record, False).items()
    assert f"on {len(stored)} runs" in cli("report --measures points", DATA / name).stdout


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_opens_with_all_its_rows_and_values(name):
    rows = csv.DictReader((DATA / name).read_text(encoding="utf-8").splitlines())
    for row, run in zip(rows, read_baseline_table(DATA / name).runs, strict=True):
        stated = {field: text for field, text in row.items() if text and field in FIELDS}
        assert {field: str(run.value(field)) for field in stated} == as_read(stated, "False")


@pytest.mark.parametrize("name", BASELINES)
def test_a_baseline_passes_at_once_or_after_one_update(name):
    baseline = copied(name)
    rows = len(read_baseline_table(baseline).runs)
    if (result := check(baseline)).exit_code:
        assert result.exit_code == 1 and "comes from older rules" in result.stdout.splitlines()[1]
        assert "`--update` brings it up to date" in result.stdout.splitlines()[1]
        cli("check --update --baseline", baseline)
        result = check(baseline)
        assert result.exit_code == 0 and "older rules" not in result.stdout
    assert f"Passed: of {rows} runs, 0 got worse" in result.stdout


def test_the_counts_of_csf_are_those_of_the_first_release():
    header, *rows = (DATA / "released-baseline.csv").read_text(encoding="utf-8").splitlines()
    paper = tuple(f"{name}," for name in csf_bench.run("@paper").problem)
    write("csf.csv", "\n".join([header, *(row for row in rows if ",csf," in row and row.startswith(paper))]))
    assert "Passed: of 18 runs, 0 got worse and 0 better" in cli("check --baseline csf.csv").stdout


def test_an_older_folder_that_differs_is_told_how_to_catch_up():
    folder = copied("fd11449/folder")
    assert "`run --out folder --force` brings it up to date" in check(folder).stdout
    cli("run --out folder --force")
    assert cli("check --baseline folder").stdout.startswith("Passed: of 35 runs, 0 got worse and 0 better")


def test_the_histories_and_the_noise_of_a_folder_open():
    folder = DATA / "9b983d5/folder"
    frame, histories = csf_bench.read(folder), csf_bench.read_history(folder, problem="HS28")
    assert (len(frame), frame.noise.nunique(), frame.repeat.max(), frame.budget.nunique()) == (49, 3, 2, 3)
    assert len(histories) == frame[frame.problem == "HS28"].points.sum()


def test_an_older_folder_is_resumed_only_for_a_solver_that_has_not_changed():
    copied("fd11449/folder")
    again = cli("run --problems HS28 --solver mine=newton.py:solve --out folder").stderr
    assert "1 of 1 runs are already" in again and "from an earlier release" in again
    line = "run --problems HS28 --solver csf-plus --out folder"
    assert "changed since an earlier release" in cli(line, status=2).stderr and cli(f"{line} --replace")


def test_stored_runs_get_their_verdicts_and_a_stored_claim_gets_none():
    frame = csf_bench.read(DATA / "3e19d42/folder")
    saddles, claims = frame[frame.second_order == "failed"], frame[frame.status == "infeasible"]
    assert len(saddles) and set(saddles.verdict) == {"saddle"} and not saddles.solved.any()
    assert len(claims) and claims.verdict.isna().all()
    assert set(frame[frame.second_order == "passed"].verdict) == {"minimum"}
    assert csf_bench.summary(frame, solved_by="stationary").solved.sum() == frame.solved.sum() + len(saddles)
    with pytest.raises(ValueError, match="did not judge them"):
        csf_bench.summary(frame, solved_by="infeasible")
