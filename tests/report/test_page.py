"""The report's page, as a reader uses it in real Chromium."""

import random
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from support import BROWSER_FLAGS, cli, records, write

import csf_bench
from csf_bench.common.files.spreadsheet import to_csv

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")

MINE = "mine <v2>"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """On HSk the peer takes 10 + k points. Mine takes twice that on HS7, and fails at once on HS3."""
    folder, rows = tmp_path_factory.mktemp("page"), []
    for k in range(1, 201):
        status, points = ("stalled", 1) if k == 3 else ("converged", (10 + k) * (1 + (k == 7)))
        rows.append([f"HS{k}", MINE, points, status, "the radius shrank" * (k == 3), 1.5])
        rows.append([f"HS{k}", "peer", 10 + k, "converged", "", 1.5])
    write(folder / "typed.csv", to_csv(["problem", "solver", "points", "status", "message", "f"], rows))
    cli("report", folder / "typed.csv", "--measures", "points", "--out", folder / "report")
    return (folder / "report" / "index.html").as_uri()


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"), args=BROWSER_FLAGS)


@pytest.fixture
def page(browser, address):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("pageerror", errors.append)
    page.goto(address)
    yield page
    page.close()
    assert not errors


def column(page, place, table="runs"):
    cells = page.locator(f"#{table} tbody tr:not([hidden]) td:nth-child({place + 1})")
    return cells.all_text_contents()


def test_two_solvers_show_the_worst_problems_first(page):
    assert column(page, 0, "pair")[:2] == ["HS3", "HS7"] and column(page, 1, "pair")[:3] == ["∞", "2", "1"]
    assert "A alone fails on 1 of 200" in page.inner_text("#verdict")
    assert "the radius shrank" in page.locator("#pair tbody tr").first.inner_text()
    page.select_option("#first", "peer"), page.select_option("#second", MINE)
    assert column(page, 1, "pair")[-2:] == ["0.5", "0"]


def test_a_failure_is_not_the_cheapest_of_two_solvers(page):
    page.locator("#pair th").nth(2).get_by_role("button").click()
    assert column(page, 0, "pair")[0] == "HS1" and column(page, 0, "pair")[-1] == "HS3"


def test_failures_sort_last_in_either_direction(page):
    heading = page.locator("#runs th", has_text="Points").get_by_role("button")
    heading.press("Enter")
    assert column(page, 11)[0] == "11" and column(page, 11)[-1] == "1"
    heading.press("Enter")
    assert column(page, 11)[0] == "210" and column(page, 11)[-1] == "1"


@pytest.mark.parametrize(
    ("words", "problems"),
    [
        ("hs1", ["HS1", "HS1"]),
        ("HS071 HS999 peer", ["HS71"]),
        ("HS1 timeout", []),
        ("HS1, HS20 <V2>", ["HS1", "HS20"]),
        ("HS20* peer", ["HS20", "HS200"]),
        ('"radius shrank"', ["HS3"]),
        ("HS7 pe*", ["HS7"]),
        ("rad*nk", ["HS3"]),
    ],
)
def test_the_filter(page, words, problems):
    page.fill("#search", words)
    assert column(page, 0) == problems
    page.click("#clear")
    assert len(column(page, 0)) == 400


def test_solved_only_and_failures_only_exclude_each_other(page):
    page.check("#failures")
    assert (
        column(page, 0) == ["HS3"]
        and page.get_by_role("cell", name="the radius shrank", exact=True).is_visible()
    )
    page.check("#successes")
    assert len(column(page, 0)) == 399 and not page.is_checked("#failures")


@pytest.mark.parametrize("link", ["nav a[href='#method']", "a[href='summary.tex']"])
def test_the_controls_agree_with_the_table_after_back(page, link):
    page.fill("#search", "HS7")
    page.eval_on_selector(
        "a[href='summary.tex']", "a => a.onclick = () => { location = 'about:blank'; return false }"
    )
    page.click(link)
    page.go_back()
    assert page.input_value("#search") == "HS7" and column(page, 0) == ["HS7", "HS7"]


def test_names_stay_on_a_phone_and_nothing_is_cut_on_a_laptop(page):
    overflow = "box => box.scrollWidth - box.clientWidth"
    assert [box.evaluate(overflow) for box in page.locator(".scroll").all()] == [0, 0, 0, 0]
    page.set_viewport_size({"width": 390, "height": 800})
    page.eval_on_selector_all(".scroll", "boxes => boxes.forEach((box) => box.scrollLeft = 9999)")
    for cell in ("#runs td:nth-child(1)", "#runs td:nth-child(2)", ".summary td", "#pair td"):
        assert 0 <= page.locator(cell).first.bounding_box()["x"] < 200
    assert page.locator("html").evaluate(overflow) == 0


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
@pytest.mark.parametrize(
    "paper", [{"prefer_css_page_size": True}, {"format": "A4"}], ids=["landscape", "portrait"]
)
def test_every_row_and_column_that_is_shown_is_printed(page, paper):
    page.pdf(path="printed.pdf", **paper)
    text = subprocess.run(["pdftotext", "-layout", "printed.pdf", "-"], capture_output=True, text=True).stdout
    runs = text[text.index("Filter") :]
    assert "Time (ms)" in runs and all(runs.count(f"HS{k} ") == 2 for k in range(3, 201))


def test_the_figures_are_drawn(page):
    assert page.eval_on_selector_all("img", "all => all.map((one) => one.naturalWidth > 0)") == [True] * 4


def open_report(page, *inputs):
    page.goto((csf_bench.write_report(list(inputs), measures=["points"]) / "index.html").absolute().as_uri())


def test_two_solvers_conclude_as_compare_does(page):
    generator, rows = random.Random(1), []
    solvers = {"a": (1, 0.05, 40), "b": (1.03, 0.1, 40), "c": (30, 0.6, 40), "d": (1, 0.1, 4)}
    for solver, (factor, failing, problems) in solvers.items():
        for k, start in ((k, start) for k in range(problems) for start in range(3)):
            cost = factor * generator.uniform(1, 9)
            rows.append([f"P{k}", solver, start, round(cost), cost / 1e5, generator.random() > failing])
    write("t.csv", to_csv(["problem", "solver", "start", "points", "time", "solved"], rows))
    open_report(page, "t.csv")
    for reference in solvers:
        for title, measure in (("Points", "points"), ("Time (ms)", "time")):
            table = csf_bench.compare("t.csv", reference, measure)
            page.select_option("#second", reference), page.select_option("#cost", title)
            for solver, sentence in zip(table.solver, table.attrs["conclusions"], strict=True):
                page.select_option("#first", solver)
                assert page.inner_text("#conclusion") == sentence


def test_levels_of_noise_are_chosen_filtered_and_named_on_a_phone(page):
    noisy = {"noise": [0, "f=1e-2"], "repeats": 2, "max_iter": 5, "history": True}
    open_report(page, csf_bench.run("HS6,HS7", "csf,csf-plus", out="out", **noisy))
    page.select_option("#condition", "noise f=0.01")
    assert column(page, 0, "pair") and all("f=0.01" in name for name in column(page, 0, "pair"))
    page.fill("#search", "f=1e-2 repeat 1 csf")
    assert column(page, 0) == [f"{name} (noise f=0.01) (repeat 1)" for name in ("HS6", "HS7")]
    assert page.locator("#runs tr:not([hidden]) .curve svg").first.is_visible()
    assert "reached its limit of iterations" in page.inner_text("body") and "--plot" in page.content()
    assert "refereed" not in page.inner_text("body")
    page.set_viewport_size({"width": 390, "height": 800})
    assert (
        page.locator(".summary td").first.evaluate(
            "cell => cell.textContent + getComputedStyle(cell, '::after').content"
        )
        == 'clean"csf"'
    )


def test_a_change_shows_the_top_of_the_table(page):
    box = page.get_by_role("region", name="Runs")
    for change in (lambda: page.fill("#search", "HS1*"), page.locator("#runs th").nth(11).click):
        box.evaluate("box => box.scrollTop = 900")
        change()
        assert box.evaluate("box => box.scrollTop") == 0


def test_the_filter_the_pair_and_the_sort_outlast_a_link_and_back(page):
    page.fill("#search", "HS7 HS9"), page.select_option("#first", "peer")
    page.locator("#runs th").first.dblclick()
    page.click("nav a[href='#profiles']")
    page.goto("about:blank"), page.go_back()
    assert page.input_value("#first") == "peer" and column(page, 0) == ["HS9", "HS9", "HS7", "HS7"]


def test_a_figure_is_saved_from_the_page_itself(page):
    with page.expect_download() as saving:
        page.locator("a[download='profile-points.svg']").click()
    assert "<svg" in Path(saving.value.path()).read_text(encoding="utf-8")


@pytest.fixture
def of_runs(browser, no_figures):
    """Some runs of `short` fail, from either start."""
    line = "run --problems @bt,HS21,HS35 --solver short=csf-plus,slsqp --starts 1 --seed 3 --max-iter 5"
    cli(f"{line} --out out --set short.delta0=0.5 --history")
    page = browser.new_page(viewport={"width": 390, "height": 800})
    page.goto((csf_bench.write_report("out") / "index.html").absolute().as_uri())
    yield page
    page.close()


def test_the_command_under_a_failure_repeats_that_run(of_runs):
    of_runs.fill("#search", "short start 1"), of_runs.check("#failures")
    row = of_runs.locator("#runs tbody tr:not([hidden])").first
    _, _, *words = shlex.split(row.locator("code").text_content())
    *_, again = records("", *words)
    assert again["start"] == 1 and str(again["nf"]) == column(of_runs, 5)[0] and Path("run.png").exists()
    assert float(column(of_runs, 12)[0]) == pytest.approx(again["f"], rel=1e-6)
    assert f"ends at {again['f']:.3g}" in row.locator(".curve").first.get_attribute("data-words")


def test_groups_filters_and_the_order_on_a_phone(of_runs):
    of_runs.select_option("#kind", "inequality")
    assert {name.split()[0] for name in column(of_runs, 0, "pair")} == {"HS21", "HS35"}
    for query, count in (("slsqp bfgs", 28), ("start 0", 28), ("start 0 start 1", 56)):
        of_runs.fill("#search", query)
        assert len(column(of_runs, 0)) == count
    of_runs.click("#runs th:nth-child(4)")
    has_failed = of_runs.eval_on_selector_all("#runs tbody tr", "rows => rows.map((row) => isFailed(row))")
    assert has_failed == sorted(has_failed) and any(has_failed)
    assert of_runs.locator(".more").first.is_visible() and of_runs.locator("a[href='#terms']").is_visible()


def test_the_page_concludes_under_noise_as_compare_does(browser, no_figures):
    cli("run --problems @bt --solver csf,csf-plus --noise g=0.01 --max-iter 20 --out out")
    page = browser.new_page()
    page.goto((csf_bench.write_report("out") / "index.html").absolute().as_uri())
    sentence = csf_bench.compare("out", "csf-plus").attrs["conclusions"][1]
    assert "ratio" in sentence and sentence.endswith(page.inner_text("#residuals")[1:])
