import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from support import cli, shell, write

from csf_bench.common import extras
from csf_bench.files.spreadsheet import to_csv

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
    lines = (report / "problems.md").read_text().splitlines()

    def nf_cells(problem):
        cells = next(line for line in lines if line.startswith(f"| {problem} |")).split("|")
        return sorted(cell.strip() for cell in cells[4:-1:3])

    assert nf_cells("P1") == ["**12**", "11†", "13", "14"]
    assert nf_cells("P2") == ["**12**", "13§", "14§", "15§"]
    assert "Not refereed" in (report / "summary.md").read_text()


def test_names_stay_text_in_csv_markdown_and_html(report):
    names = {row["solver"] for row in csv.DictReader((report / "summary.csv").read_text().splitlines())}
    assert names == {name.replace("=", "'=") for name in AWKWARD}
    assert "my_solver &amp; co &lt;v2&gt; 50%" in (report / "summary.md").read_text()
    assert r"\[a\]\|\$b^{\\c}\$ \*é\*" in (report / "summary.md").read_text()
    page = (report / "index.html").read_text()
    assert "<v2>" not in page and "<i>" not in page and page.count("</script>") == 1
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)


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
    assert "longtable" in (report / "problems.tex").read_text()
    assert "Overfull" not in Path("copy/report.log").read_text(errors="replace")


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_sorts_and_filters_in_a_browser(report):
    user = """<script>
      const seen = [];
      const visible = () => [...document.querySelectorAll("#runs tbody tr")].filter((row) => !row.hidden);
      const nf = [...document.querySelectorAll("#runs th button")].find((b) => b.textContent === "NF");
      for (const _ of [1, 2]) { nf.click(); seen.push(visible()[0].cells[5].textContent); }
      search.value = "p59 <V2>"; search.dispatchEvent(new Event("input")); seen.push(visible().length);
      search.value = ""; failures.click(); seen.push(visible().map((row) => row.cells[0].textContent));
      const drawn = () => [...document.images].every((image) => image.naturalWidth > 0);
      addEventListener("load", () => { document.title = [...seen, drawn()]; });
    </script>"""
    page = write("page.html", (report / "index.html").read_text().replace("</body>", user + "</body>"))
    quiet = (
        "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync"
    )
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = [
        "chromium",
        "--headless",
        *quiet.split(),
        *as_root,
        "--user-data-dir=profile",
        "--dump-dom",
        page.resolve().as_uri(),
    ]
    assert (
        "<title>10,72,1,P1,true</title>"
        in subprocess.run(command, capture_output=True, text=True, timeout=90).stdout
    )


def test_the_same_records_give_the_same_bytes():
    cli("run --problems HS6,HS7,BT2 --solver csf,csf-plus --out out")
    cli("report out --out one")
    lines = Path("out/records.jsonl").read_text().splitlines(keepends=True)
    write("elsewhere/records.jsonl", "".join(reversed(lines)))
    assert shell("report elsewhere --out two", PYTHONHASHSEED="7").returncode == 0
    one, two = (
        {path.name: path.read_bytes() for path in Path(folder).iterdir()} for folder in ("one", "two")
    )
    assert one == two
    assert {
        f"profile-{name}.{form}"
        for name in ("points", "gradients", "iterations", "time")
        for form in ("pdf", "svg", "png")
    } <= one.keys()


def test_without_matplotlib_the_tables_are_still_written(monkeypatch):
    monkeypatch.setitem(extras.EXTRAS, "plot", "no_such_module")
    write("typed.csv", "problem,solver,nf\nHS6,a,1")
    write("report/profile-time.png", "from an earlier report")
    write("report/notes.txt", "the user's")
    assert ".[plot]" in cli("report typed.csv").stderr
    assert [Path("report", name).exists() for name in ("summary.tex", "notes.txt", "profile-time.png")] == [
        True,
        True,
        False,
    ]


def test_a_report_never_overwrites_its_input():
    write("summary.csv", "problem,solver,nf\nHS6,a,1")
    assert "overwrite its own input" in cli("report summary.csv --out .", status=2).stderr
