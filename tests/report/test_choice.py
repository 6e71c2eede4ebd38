"""The best of several variants, and what the choice is worth."""

import numpy as np
import pytest
from support import cli, write

import csf_bench
from benchmarks import intervals
from csf_bench.common.files.spreadsheet import to_csv
from csf_bench.report.conclusions.choice import family_of


def sweep(costs):
    """From each problem to the costs of the variants. The reference's are all 100."""
    rows = [[name, "old", 100] for name in costs]
    rows += [[name, f"new[k={k}]", cost] for name, own in costs.items() for k, cost in enumerate(own)]
    return write("sweep.csv", to_csv(["problem", "solver", "nf"], rows))


def test_of_forty_equal_variants_the_chosen_one_is_seldom_called_better():
    assert intervals.choices(1.0, 100)[0] <= 0.06


def test_a_variant_that_is_a_fifth_cheaper_is_found():
    called_better, found = intervals.choices(0.8, 10)
    assert found == 1 and called_better >= 0.7


def test_a_lead_on_one_family_alone_is_worth_nothing():
    costs = {f"PALMER{k}": [20, 100] for k in range(1, 9)} | {f"HS{k}": [101, 100] for k in range(1, 9)}
    table = csf_bench.compare(sweep(costs), "old", choose=True)
    assert table.attrs["best"] == ["new[k=0]"] and table.solver.iloc[-1] == "chosen"
    assert table.ratio.iloc[0] == pytest.approx(np.sqrt(0.2 * 1.01))
    assert table.ratio.iloc[-1] == pytest.approx(np.sqrt(1.01))


def test_problems_solved_come_before_cost():
    costs = {f"HS{k}": ["F" if k == 1 else 10, 90] for k in range(1, 9)}
    assert csf_bench.compare(sweep(costs), "old", choose=True).attrs["best"] == ["new[k=1]"]


@pytest.mark.parametrize(
    ("one", "other", "are_kin"),
    [
        ("PALMER1", "PALMER8E", True),
        ("DIXMAANA1", "DIXMAANP", True),
        ("LUKVLE1:N=10", "LUKVLE3", True),
        ("HS100", "HS100LNP", True),
        ("HS6", "HS7", False),
        ("models/pool1.nl", "models/chain1.nl", False),
    ],
)
def test_families(one, other, are_kin):
    assert (family_of(one) == family_of(other)) == are_kin


def test_a_sweep_is_ranked_and_gets_one_sentence():
    said = cli(
        "run --problems @bt --solver csf,csf-plus --sweep csf-plus.delta0=0.001,1,0.1 --out out"
    ).stdout
    ranked = [line.split()[:2] for line in said.partition("Summary")[2].splitlines() if "[delta0" in line]
    assert [rank for _, rank in ranked] == ["1", "2", "3"] and ranked[-1][0] == "csf-plus[delta0=0.001]"
    assert "Shifted" not in said
    (sentence,) = csf_bench.compare("out", "csf").attrs["conclusions"]
    assert sentence.startswith("Of 3 variants of csf-plus")


def test_one_variant_is_no_choice():
    assert (
        "--sweep" in cli(f"compare {sweep({'A': [1], 'B': [2]})} --reference old --choose", status=2).stderr
    )


def test_under_noise_the_residuals_of_all_runs_are_compared():
    header = ["problem", "solver", "noise", "solved", "nf", "violation", "stationarity"]
    rows = [
        [f"P{k}", name, "g=0.1", "no", 5, factor * 1e-3 * (1 + k / 10) ** (name == "a"), 0.5]
        for k in range(8)
        for name, factor in (("a", 0.1), ("b", 1))
    ]
    sentence = csf_bench.compare(write("t.csv", to_csv(header, rows)), "b").attrs["conclusions"][1]
    assert (
        "its violation is lower (ratio 0.13" in sentence and "stationarity is not shown to differ" in sentence
    )
