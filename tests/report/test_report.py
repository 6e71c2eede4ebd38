import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import cli, shell, write

from csf_bench.common import extras
from csf_bench.common.files.spreadsheet import to_csv

AWKWARD = ["my_solver & co <v2> 50%", "=1+1", r"[a]|$b^{\c}$ *é*α#~中", "_</script><i>x"]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Sixty problems, so that the long table needs pages."""
    folder = tmp_path_factory.mktemp("awkward")
    rows = [
        [
            f"P{number}" if number else "[first]_%",
            solver,
            10 + number + rank,
            5,
            "failed" if (number, rank) == (1, 0) else "converged",
            1.0 + (number == 2) * rank,
        ]
        for number in range(60)
        for rank, solver in enumerate(AWKWARD)
    ]
    write(folder / "typed.csv", to_csv(["problem", "solver", "nf", "ng", "status", "f"], rows))
    cli("report", folder / "typed.csv", "--out", folder / "report")
    return folder / "report"


def test_best_counts_failures_and_minima_are_marked(report):
    lines = (report / "problems.md").read_text(encoding="utf-8").splitlines()

    def nf_cells(problem):
        cells = next(line for line in lines if line.startswith(f"| {problem} |")).split("|")
        return sorted(cell.strip() for cell in cells[4:-1:3])

    assert nf_cells("P1") == ["**12**", "11†", "13", "14"]
    assert nf_cells("P2") == ["**12**", "13§", "14§", "15§"]
    assert "Not refereed" in (report / "summary.md").read_text(encoding="utf-8")


def test_names_stay_text_in_csv_markdown_and_html(report):
    names = {
        row["solver"]
        for row in csv.DictReader((report / "summary.csv").read_text(encoding="utf-8").splitlines())
    }
    assert names == {name.replace("=", "'=") for name in AWKWARD}
    assert "my_solver &amp; co &lt;v2&gt; 50%" in (report / "summary.md").read_text(encoding="utf-8")
    assert r"\[a\]\|\$b^{\\c}\$ \*é\*" in (report / "summary.md").read_text(encoding="utf-8")
    page = (report / "index.html").read_text(encoding="utf-8")
    assert "<v2>" not in page and "<i>" not in page and page.count("</script>") == 1
    assert not re.search(r"""(src|<link[^>]*href)=["'](?!data:)""", page)
    linked = re.findall(r'<a href="([^#].*?)"', page)
    assert "profile-nf.pdf" in linked and all((report / name).is_file() for name in linked)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_compiles(report):
    shutil.copytree(report, "copy")
    write("copy/run.tex", cli("run --problems HS6,HS100,HS71 --format latex").stdout)
    write("copy/tables.tex", cli("reproduce --format latex").stdout)
    write(
        "copy/mine.tex",
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{run}\input{tables}\end{document}",
    )
    for document in ("report", "mine"):
        result = subprocess.run(
            ["pdflatex", "-interaction=nonstopmode", document],
            cwd="copy",
            capture_output=True,
            errors="replace",
        )
        assert result.returncode == 0, result.stdout[-2000:]
    assert "longtable" in (report / "problems.tex").read_text(encoding="utf-8")
    assert "Overfull" not in Path("copy/report.log").read_text(errors="replace", encoding="utf-8")


def test_the_same_records_give_the_same_bytes():
    cli("run --problems HS6,HS7,BT2 --solver csf,csf-plus --out out")
    cli("report out --out one")
    lines = Path("out/records.jsonl").read_text(encoding="utf-8").splitlines(keepends=True)
    write("elsewhere/records.jsonl", "".join(reversed(lines)))
    assert shell("report elsewhere --out two", PYTHONHASHSEED="7").returncode == 0
    one, two = (
        {path.name: path.read_bytes() for path in Path(folder).iterdir()} for folder in ("one", "two")
    )
    assert one == two
    assert {
        f"profile-{name}.{form}"
        for name in ("points", "nf", "gradients", "iterations", "time")
        for form in ("pdf", "svg", "png")
    } <= one.keys()


def test_without_matplotlib_the_tables_are_still_written(monkeypatch):
    monkeypatch.setitem(extras.EXTRAS, "plot", "no_such_module")
    write("typed.csv", "problem,solver,nf\nHS6,a,1")
    assert ".[plot]" in cli("report typed.csv").stderr
    assert Path("report/summary.tex").exists() and not list(Path("report").glob("*.pdf"))


@pytest.mark.usefixtures("no_figures")
def test_a_report_never_overwrites_its_input():
    write("summary.csv", "problem,solver,nf\nHS6,a,1")
    assert "overwrite its own input" in cli("report summary.csv --out .", status=2).stderr


TYPED = "problem,solver,hessian,nf,points\nHS6,a,exact,1,4\nHS7,a,exact,2,2\nHS8,a,exact,F,\n"
TYPED += "HS6,b,exact,5,8\nHS7,b,exact,1,1\nHS8,b,exact,3,16"


def test_only_what_a_report_wrote_is_replaced_or_removed():
    write("typed.csv", TYPED)
    write("paper/report.tex", "the user's")
    assert "report.tex exists" in cli("report typed.csv --out paper --measures nf", status=2).stderr
    assert (
        os.listdir("paper") == ["report.tex"]
        and Path("paper/report.tex").read_text(encoding="utf-8") == "the user's"
    )
    Path("paper/report.tex").rename("paper/profile-time.pdf")
    cli("report typed.csv --out paper --measures nf")
    cli("report typed.csv --out paper --measures points")
    assert Path("paper/profile-time.pdf").exists() and not Path("paper/profile-nf.pdf").exists()
    write("paper/summary.tex", Path("paper/summary.tex").read_text(encoding="utf-8") + "% edited")
    assert "summary.tex exists" in cli("report typed.csv --out paper --measures points", status=2).stderr


@pytest.mark.usefixtures("no_figures")
def test_choosing_ordering_and_renaming():
    write("typed.csv", TYPED + "\nHS6,c,exact,1,1")
    cli(
        "report typed.csv --solvers B,a --problems hs07,HS6 --columns nf,hessian --measures nf --rename "
        "a=Ours"
    )
    lines = Path("report/problems.md").read_text(encoding="utf-8").splitlines()
    assert lines[2] == "| Problem | n | m | b‡ NF | b‡ Hessian | Ours‡ NF | Ours‡ Hessian |"
    assert lines[4:6] == [
        "| HS7 |  |  | **1** | exact | 2 | exact |",
        "| HS6 |  |  | 5 | exact | **1** | exact |",
    ]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--solvers z", "They have a, b"),
        ("--rename z=y", "no solver 'z'"),
        ("--rename a=b", "two solvers the name b"),
        ("--problems HS66", "Nearest matches: HS6"),
        ("--problems @bt", "none of those"),
        ("--columns pionts", "Nearest matches: points"),
        ("--measures status", "It takes iter"),
        ("--width 3", None),
        ("--width 3furlongs", "5.125in"),
        ("--tau 0.5", "largest factor"),
    ],
)
def test_an_option_that_is_not_understood_is_named(option, words):
    write("typed.csv", TYPED)
    assert (words or "") in cli(f"report typed.csv --measures nf {option}", status=2 if words else 0).stderr


def test_figures_have_their_width_and_their_data():
    write("typed.csv", TYPED)
    cli("report typed.csv --measures points --width 7.62cm --tau 8")
    assert b"/MediaBox [ 0 0 216" in Path("report/profile-points.pdf").read_bytes()

    def data(stem):
        return Path(f"report/{stem}-points.csv").read_text(encoding="utf-8").splitlines()[1:]

    third, two_thirds = 1 / 3, 2 / 3
    assert data("profile") == [
        f"a,exact,1.0,{third}",
        f"a,exact,2.0,{two_thirds}",
        f"b,exact,1.0,{two_thirds}",
        "b,exact,2.0,1.0",
    ]
    assert data("data")[:3] == ["a,exact,1.0,0.0", f"a,exact,2,{third}", f"a,exact,4,{two_thirds}"]
    assert data("ratio") == ["HS6,-1.0", "HS7,1.0", "HS8,inf"]


def test_a_solver_keeps_its_look_whoever_is_beside_it():
    def colours(solvers):
        write("typed.csv", "problem,solver,nf\n" + "".join(f"HS6,{name},1\n" for name in solvers))
        cli("report typed.csv --measures nf")
        return set(
            re.findall(
                r"stroke-dasharray[^#]*#\w{6}|stroke: #\w{6}",
                Path("report/profile-nf.svg").read_text(encoding="utf-8"),
            )
        )

    assert colours(["mine"]) < colours(["a", "ipopt", "mine"])


@pytest.mark.usefixtures("no_figures")
def test_every_part_of_a_split_table_shows_the_best():
    rows = "".join(f"HS6,solver {rank},{100 + rank},{200 - rank},300,400\n" for rank in range(7))
    write("typed.csv", "problem,solver,points,nf,ng,iter\n" + rows)
    cli("report typed.csv --measures nf")
    text = Path("report/problems.tex").read_text(encoding="utf-8")
    lines = [line for line in text.splitlines() if line.startswith("HS6")]
    assert len(lines) > 1 and all(line.endswith(r"100 & 194 & 300 & 400 \\") for line in lines)
    assert len(set(re.findall(r"\\label\{tab:.*?\}", text))) == len(lines) and "(s)" not in text


def test_a_few_typed_rows_leave_the_measured_figures_whole():
    cli("run --problems HS6,HS7,HS8,HS9 --solver csf,slsqp --hessian bfgs --out out")
    write("typed.csv", "problem,solver,nf,points\nHS6,Nie,20,25")
    cli("report out typed.csv --measures nf")
    assert "on 4 problems" in Path("report/profile-nf.tex").read_text(encoding="utf-8")
    assert "on 1 problem," in Path("report/profile-nf-typed.tex").read_text(encoding="utf-8")
    summary = Path("report/summary.md").read_text(encoding="utf-8")
    assert "over the 4 problems solved by csf and slsqp." in summary and "1e-6" in summary
    assert "Without exact Hessians, csf and slsqp use damped BFGS on the Lagrangian." in summary
