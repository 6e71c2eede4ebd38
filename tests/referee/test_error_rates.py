"""A seeded sample of the benchmark of the referee's errors."""

import pytest

pytest.importorskip("casadi")

from benchmarks.known_claims import CLAIMS
from benchmarks.known_points import MINIMA, OTHERS, ring_of_minima
from benchmarks.referee import CERTIFIED, REFUTED, UNDECIDED, confirmations, findings

DRAWS = 4


@pytest.mark.parametrize("family", MINIMA)
def test_a_strict_minimum_is_certified_and_none_is_refuted(family):
    assert findings(family, DRAWS) == {UNDECIDED if family is ring_of_minima else CERTIFIED: DRAWS}


@pytest.mark.parametrize("family", OTHERS)
def test_no_other_point_is_certified_and_most_are_refuted(family):
    found = findings(family, DRAWS)
    assert not found[CERTIFIED] and found[REFUTED] >= DRAWS - 1


@pytest.mark.parametrize(
    ("claim", "is_true", "family"),
    [(*key, family) for key, families in CLAIMS.items() for family in families],
)
def test_a_claim_is_confirmed_just_if_it_is_true(claim, is_true, family):
    assert confirmations(family, claim, draws=2) == 2 * is_true
