"""The rules of `check`, on rows and records that are made up."""

import pytest

from csf_bench.common.errors import InputError
from csf_bench.records.differences import Slack, differences, has_broken, is_guarded, parse_counts
from csf_bench.records.run import Origin
from csf_bench.records.upgrade import run_of_row

ALL_COUNTS = ["iter", "nf", "ng", "nc", "nj", "nh", "nhp", "points"]
SOLVED = dict.fromkeys(ALL_COUNTS, 10) | {
    "solved": True,
    "status": "converged",
    "message": "",
    "referee": "verdict",
    "referee_tol": 1e-6,
    "f": 1.0,
    "violation": 0.0,
    "stationarity": 0.0,
    "complementarity": 0.0,
    "second_order": "passed",
}
UNSOLVED = SOLVED | {"solved": False, "status": "max_iter", "violation": 0.1, "stationarity": 0.1}


def typed(row):
    return run_of_row({"problem": "P"} | row, "", Origin())


def verdicts(row, record, slack="0", counts=(), **more):
    found = differences("run", typed(row), typed(record), Slack.parse(slack), counts, **more)
    return {one.measure.lower(): one.verdict for one in found}


def test_equal_runs_do_not_differ():
    assert verdicts(SOLVED, SOLVED) == verdicts(UNSOLVED, UNSOLVED) == {}


@pytest.mark.parametrize("count", ALL_COUNTS)
def test_every_count_is_guarded(count):
    assert (
        verdicts(SOLVED, SOLVED | {count: 11})
        == verdicts(SOLVED, SOLVED | {count: None})
        == {count: "REGRESSION"}
    )
    assert verdicts(SOLVED, SOLVED | {count: 9}) == {count: "better"}
    assert verdicts(SOLVED | {count: None}, SOLVED | {count: 11}) == {}


@pytest.mark.parametrize("count", ALL_COUNTS)
def test_a_typed_row_guards_the_counts_that_it_has(count):
    assert verdicts({count: 10}, SOLVED | dict.fromkeys(ALL_COUNTS, 11)) == {count: "REGRESSION"}


def test_counts_can_be_chosen():
    assert parse_counts(["NF, points"]) == ["nf", "points"]
    assert verdicts(SOLVED, SOLVED | {"nf": 11, "ng": 11}, counts=["nf"]) == {
        "nf": "REGRESSION",
        "ng": "not guarded",
    }
    with pytest.raises(InputError, match="Nearest matches: points"):
        parse_counts(["pionts"])


@pytest.mark.parametrize(("slack", "most"), [("0", 10), ("2", 12), ("10%", 11), ("29%", 12), (" 30 % ", 13)])
def test_slack(slack, most):
    assert "REGRESSION" not in verdicts(SOLVED, SOLVED | {"nf": most}, slack).values()
    assert verdicts(SOLVED, SOLVED | {"nf": most + 1}, slack) == {"nf": "REGRESSION"}


@pytest.mark.parametrize("slack", ["-1", "1.5", "nan", "many", "%"])
def test_a_slack_that_means_nothing_is_refused(slack):
    with pytest.raises(InputError, match="--slack takes"):
        Slack.parse(slack)


def test_a_run_that_is_lost_fails_and_one_that_is_gained_passes_at_any_cost():
    assert verdicts(SOLVED, UNSOLVED | {"nf": 1}) == {"solved": "REGRESSION"}
    assert verdicts(UNSOLVED, SOLVED | {"nf": 99}) == {"solved": "better"}


@pytest.mark.parametrize("status", ["error", "unsupported", "timeout"])
def test_a_failure_that_breaks_down_is_a_regression(status):
    broken = UNSOLVED | {"status": status}
    assert verdicts(UNSOLVED, broken) == {"status": "REGRESSION"}
    assert has_broken(typed(SOLVED), typed(broken)) and not has_broken(typed(broken), typed(broken))
    assert not has_broken(typed({"solved": False}), typed(broken))


def test_another_ordinary_failure_is_no_breakdown():
    assert verdicts(UNSOLVED, UNSOLVED | {"status": "stalled"}) == {}


@pytest.mark.parametrize(
    ("f", "sense", "expected"),
    [
        (1 + 1e-13, "min", {}),
        (1.00005, "min", {"f": "REGRESSION"}),
        (1.001, "min", {"f": "REGRESSION"}),
        (0.5, "min", {"f": "better"}),
        (0.5, "max", {"f": "REGRESSION"}),
    ],
)
def test_another_minimum(f, sense, expected):
    assert verdicts(SOLVED, SOLVED | {"f": f, "sense": sense}) == expected


def test_a_higher_minimum_can_be_let_through():
    assert verdicts(SOLVED, SOLVED | {"f": 2.0}, guards_minimum=False) == {"f": "not guarded"}


def test_a_typed_f_counts_to_its_last_digit():
    assert verdicts({"solved": True, "f": 1.2}, SOLVED | {"f": 1.24}) == {}
    assert verdicts({"solved": True, "f": 1.2}, SOLVED | {"f": 1.26}) == {"f": "REGRESSION"}


def test_a_new_saddle_is_a_run_that_is_lost():
    saddle = SOLVED | {"second_order": "failed"}
    assert verdicts(SOLVED, saddle) == {"solved": "REGRESSION"}
    assert verdicts(SOLVED, saddle, guards_minimum=False) == {"solved": "not guarded"}
    assert verdicts(saddle, SOLVED) == {"solved": "better"}
    assert verdicts(saddle, saddle) == {} and verdicts(saddle, UNSOLVED) == {"verdict": "REGRESSION"}


@pytest.mark.parametrize("claim", ["infeasible", "unbounded"])
def test_a_confirmed_claim_is_guarded(claim):
    false, confirmed = (UNSOLVED | {"status": claim, "verdict": one} for one in ("none", claim))
    assert is_guarded(typed(confirmed)) and not is_guarded(typed(false))
    assert verdicts(confirmed, false) == {"verdict": "REGRESSION"}
    assert verdicts(false, confirmed | {"nf": 99}) == {"verdict": "better"}
    assert verdicts(confirmed, confirmed | {"nf": 99, "f": 7.0}) == {"nf": "REGRESSION"}


def test_a_large_constant_in_f_hides_no_other_minimum():
    row = SOLVED | {"f": 999_880.0}
    assert verdicts(row, row | {"f": 999_920.0}) == {"f": "REGRESSION"}
    assert verdicts(row | {"f_error": 30.0}, row | {"f": 999_920.0, "f_error": 11.0}) == {}


@pytest.mark.parametrize("change", [{"n": 4}, {"m": 1}, {"formulation": "slacks"}, {"definition": "d2"}])
def test_another_problem_fails_however_cheap_it_is(change):
    row = SOLVED | {"n": 3, "m": 2, "definition": "d1"}
    assert verdicts(row, row | change | {"nf": 1, "f": 0.0}) == dict.fromkeys(change, "ANOTHER PROBLEM")


@pytest.mark.parametrize("short", [{"noise": "f=0.1"}, {"status": "budget"}])
def test_a_run_that_stops_short_is_guarded_by_its_residuals(short):
    row = UNSOLVED | short
    assert is_guarded(typed(row)) and not is_guarded(typed(UNSOLVED))
    assert verdicts(row, row | {"violation": 0.19}) == verdicts(row, row | {"violation": 0.06}) == {}
    assert verdicts(row, row | {"violation": 0.04}) == {"violation": "better"}
    assert verdicts(row, row | {"violation": 0.21, "stationarity": None}) == dict.fromkeys(
        ("violation", "stationarity"), "REGRESSION"
    )


@pytest.mark.parametrize(
    ("before", "now", "residual", "expected"),
    [
        (1e-8, 3.7e-5, 1e-20, {"f": "REGRESSION"}),
        (1e-8, 3.7e-5, 1e-7, {"f": "REGRESSION"}),
        (3.7e-5, 1e-8, 1e-9, {"f": "better"}),
        (1e-8, 2e-8, 1e-14, {"f": "REGRESSION"}),
        (1e-20, 1e-10, 1e-7, {}),
        (0.0, 2e-16, 0.0, {}),
    ],
)
def test_a_small_f_counts_as_far_as_the_residuals_allow(before, now, residual, expected):
    assert verdicts(SOLVED | {"f": before}, SOLVED | {"f": now, "stationarity": residual}) == expected


@pytest.mark.parametrize("complementarity", [3e-7, None])
def test_a_barrier_that_keeps_off_its_bound_is_at_no_higher_minimum(complementarity):
    assert verdicts(SOLVED | {"f": 0.0}, SOLVED | {"f": 3e-7, "complementarity": complementarity}) == {}


@pytest.mark.parametrize("short", [{"noise": "f=0.1"}, {"status": "budget"}])
def test_a_run_that_stops_short_is_guarded_by_its_f_unless_its_violation_has_moved(short):
    row = UNSOLVED | short
    assert verdicts(row, row | {"f": 5.0}) == {"f": "REGRESSION"}
    assert verdicts(row, row | {"f": 5.0, "sense": "max"}) == {"f": "better"}
    assert verdicts(row, row | {"f": 5.0, "violation": 0.001}) == {"violation": "better"}
