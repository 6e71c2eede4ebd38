"""What a report tells a reader who wants to repeat the experiment."""

import html
import re
import shlex
from pathlib import Path

import pytest
from support import CIRCLE, cli, write

import csf_bench
from csf_bench.records.own_paths import without_own_paths

pytestmark = pytest.mark.usefixtures("no_figures")


def page_of(*inputs):
    said = cli("report", *inputs).stderr
    return html.unescape(Path("report/index.html").read_text(encoding="utf-8")), said


def test_the_command_on_the_page_repeats_the_runs(tmp_path, monkeypatch):
    write("work/models/my circle.py", CIRCLE)
    monkeypatch.chdir("work")
    line = "--solver csf,slow=csf --hessian exact,bfgs --set slow.delta0=0.1 --no-tighten --reformulate auto"
    cli(f"run {line} --format csv --out {tmp_path}/first --problems", "HS6,HS21,models/my circle.py")
    page, _ = page_of(tmp_path / "first")
    (command,) = re.findall("<pre><code>(.*)</code>", page)
    assert str(tmp_path) not in page and re.search(r"Run on 20\d\d-\d\d-\d\d", page)
    assert "12 runs of 2 solvers in 2 Hessian modes" in page
    assert "slow is csf" in page and "<dt>Reformulation</dt><dd>auto" in page
    cli("", *shlex.split(command)[1:])
    assert cli("diff first", tmp_path / "first").stdout == "12 runs compared: nothing differs.\n"


def test_each_command_that_added_runs_is_listed_in_turn():
    csf_bench.run(["HS6"], solver={"mine": lambda problem: problem.x0}, out=Path("out").absolute())
    for problems in ("HS7", "HS7", "HS7,HS8"):
        cli(f"run --problems {problems} --out out")
    assert re.findall("<pre><code>(.*)</code>", page_of("out")[0]) == [
        "csf_bench.run(problems=['HS6'], solver={'mine': <lambda>}, out='out')",
        "csf-bench run --problems HS7 --out out",
        "csf-bench run --problems HS7,HS8 --out out",
    ]


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("HS6,/home/me/My Models/a.nl,~/b.py", "HS6,a.nl,b.py"),
        ("old=../../me/v1/bench.py:solve,v2/bench.py:solve", "old=bench.py:solve,v2/bench.py:solve"),
        ("old=../me/v1/al.py,new=/home/me/v2/al.py,../me/v1/al.py", "old=v1/al.py,new=v2/al.py,v1/al.py"),
        ("ampl:/home/me/bin/ipopt", "ampl:ipopt"),
        (r"C:\Users\me\mine.py:solve", "mine.py:solve"),
        ("data=/home/me/weights/", "data=weights"),
        ("LUKVLE1:N=100,@bt", "LUKVLE1:N=100,@bt"),
    ],
)
def test_no_path_of_the_users_is_stored(given, stored):
    assert without_own_paths(given) == stored


@pytest.mark.parametrize(
    ("option", "words"),
    [("--timeout 5", "timeouts, in seconds: 5, 600"), ("--max-iter 50", "iteration limits")],
)
def test_unequal_limits_get_a_notice(option, words):
    cli("run --problems HS6 --out out")
    assert not any(words in text for text in page_of("out"))
    cli(f"run --problems HS6 --solver csf-plus {option} --out out")
    assert all(words in text for text in page_of("out"))


def test_the_marks_on_a_name_are_explained():
    cli("run --problems HS21 --reformulate slacks --scale-objective 10 --out out")
    page, _ = page_of("out")
    assert "<dt>slacks</dt>" in page and "<dt>f*X</dt>" in page and "<dt>relaxed</dt>" not in page


def test_two_files_of_one_name_stay_apart_in_the_command(tmp_path, monkeypatch):
    old, new = (tmp_path / version / "mine.py" for version in ("v1", "v2"))
    for path in (old, new, Path("work/unused.py")):
        write(path, "def solve(problem):\n    return problem.x0\n")
    monkeypatch.chdir("work")
    cli(f"run --problems HS6 --solver old={old} --solver new={new} --out out")
    csf_bench.run("HS7", solver={"old": str(old), "new": str(new)}, out="out")
    page, _ = page_of("out")
    assert "--solver old=v1/mine.py --solver new=v2/mine.py" in page
    assert "{'old': 'v1/mine.py', 'new': 'v2/mine.py'}" in page
    cli(f"run --problems HS6 --solver {old} --out unlabelled")
    assert str(old.parent) not in page_of("unlabelled")[0]
