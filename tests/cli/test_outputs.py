"""No command replaces a user's edits, and what is passed on holds no private path."""

from pathlib import Path

import pytest
from support import CIRCLE, cli, write

from csf_bench.records.own_paths import without_folders


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("reproduce --layout paper --out out", "out/paper-tables.tex"),
        ("run --problems HS6 --plot run.svg", "run.svg"),
        ("check --baseline base.csv --junit junit.xml", "junit.xml"),
        ("report base.csv --out out", "out/report.tex"),
    ],
)
def test_a_file_is_replaced_only_while_it_is_as_written(line, name, no_figures):
    write("base.csv", "problem,solver,nf\nHS28,csf,1000\n")
    cli(line), cli(line)
    Path(name).write_bytes(edited := Path(name).read_bytes() + b"mine\n")
    assert "left alone" in cli(line, status=2).stderr
    assert Path(name).read_bytes() == edited


def test_no_table_holds_a_path_outside_the_working_folder(monkeypatch, no_figures):
    problem = write("private/circle.py", CIRCLE).absolute()
    solver = write("private/mine.py", "def solve(problem): open(__file__ + '.data')").absolute()
    Path("work").mkdir()
    monkeypatch.chdir("work")
    line = f"run --problems {problem} --solver csf,ipopt,{solver} --out out"
    printed = [cli(f"{line} --format markdown").stdout, cli("compare out --format latex").stdout]
    write("base.csv", cli(f"{line} --format csv").stdout)
    printed.append(cli("check --baseline base.csv --set csf.delta0=0.01 --junit junit.xml", status=1).stdout)
    cli("report out")
    texts = [*printed, *(path.read_text("utf-8") for path in (Path("junit.xml"), *Path("report").iterdir()))]
    assert "circle.py" in printed[0] and "circle.py" in printed[2]
    assert not [text for text in texts if "private" in text]


@pytest.mark.parametrize(
    ("sentence", "left"),
    [
        ("no file '/home/a b/c/data.csv' here", "no file 'data.csv' here"),
        (r"cannot read C:\Users\a\data.csv", "cannot read data.csv"),
        ("x / y, (a)/b/c and https://example.org/a/b", "x / y, (a)/b/c and https://example.org/a/b"),
    ],
)
def test_a_message_loses_its_folders(sentence, left):
    assert without_folders(sentence) == left
