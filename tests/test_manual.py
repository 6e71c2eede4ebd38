"""Every command and example of the manual runs, and what it names exists."""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
from manual import PAGES, Reader, blocks_of, text_of
from support import ROOT

import csf_bench
from csf_bench.cli import main
from csf_bench.frontends.executable.ipopt_options import IpoptOptions
from csf_bench.method.core.parameters import CsfParameters, PlusParameters
from csf_bench.records.schema import FIELDS

FIRST, NOISE = "docs/tutorials/first-benchmark.md", "docs/tutorials/noise.md"
# These have tests of their own.
TUTORIALS = (FIRST, NOISE, "docs/tutorials/variants.md")


def follow(page):
    with Reader() as reader:
        reader.follow(page)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page) and page not in TUTORIALS])
def test_the_examples_run(page):
    follow(page)


def test_the_first_tutorial_tells_the_truth():
    follow(FIRST)
    first, second = (
        csf_bench.read(f"out/{name}").set_index(["solver", "problem"]) for name in ("first", "second")
    )
    assert (first.solved["newton"].sum(), first.solved["csf-plus"].sum(), second.solved["newton"].sum()) == (
        7,
        12,
        10,
    )
    assert list(first.status["newton"]).count("error") == 3 and first.verdict["newton", "BT4"] == "saddle"
    assert first.f["newton", "BT7"] == pytest.approx(0, abs=1e-9)
    assert all(Path(name).exists() for name in ("report/profile-points.pdf", "bt7.png"))
    assert "Two solvers" in Path("report/index.html").read_text(encoding="utf-8")


def test_the_choice_of_a_variant_ends_in_a_table():
    follow(TUTORIALS[2])
    assert "Correction &" in Path("ablation.tex").read_text(encoding="utf-8")


def test_the_box_plots_of_a_paper_on_stochastic_sqp():
    follow(NOISE)
    frame = csf_bench.read("out/noise")
    assert set(frame.problem) == {"HS7"} and len(frame) == 2 * 3 * 3
    medians = frame[frame.solver == "ssqp"].groupby("noise").stationarity.median()
    assert medians["g=0.0001"] < 1e-3 and medians["g=0.0001"] < medians["g=0.1"]
    assert Path("figures/box-stationarity.pdf").exists() and Path("figures/box-violation.pdf").exists()


@pytest.mark.parametrize("page", PAGES)
def test_links_and_paths_lead_somewhere(page):
    text = re.sub(r"(?s)```.*?```", "", text_of(page))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
    for name in re.findall(r"`((?:csf_bench|tests|benchmarks)/[\w/.]*)`", text):
        assert (ROOT / name).exists()


def test_the_reference_leaves_nothing_out():
    def names(function):
        return [name for name in inspect.signature(function).parameters if name != "results"]

    def flags(command):
        return [
            (one.secondary_opts or one.opts)[0]
            for one in main.commands[command].params
            if one.opts[0][0] == "-"
        ]

    expected = {
        "reference/python": [*csf_bench.__all__, *names(csf_bench.run)]
        + [field.name for field in dataclasses.fields(csf_bench.Algorithm3)],
        "reference/commands": [*main.commands, *flags("run")],
        "reference/reports": flags("report"),
        "reference/records": FIELDS,
        "reference/ampl": IpoptOptions.names(),
        "methods/algorithm-3": CsfParameters.names(),
    }
    for page, wanted in expected.items():
        text = text_of(f"docs/{page}.md")
        assert [name for name in wanted if not re.search(rf"`[^`\n]*{name}\b[^`\n]*`", text)] == [], page
    both = text_of("docs/methods/csf-plus.md") + text_of("docs/methods/barrier.md")
    assert {name for name in PlusParameters.names() if f"`{name}" not in both} == set()
    assert [page for page in PAGES[1:] if f"({page})" not in text_of("README.md")] == []
