from types import SimpleNamespace

import numpy as np
import pytest

from csf_bench.frontends.pipeline.next_action import Action, Attempt, Doubt, Gravity, next_action
from csf_bench.method.core.outcome import Outcome


def attempt(x, status="converged", gravity=None):
    """Its f is −x."""
    outcome, doubt = Outcome(np.array([x]), status, "", 0), gravity and Doubt("", gravity=gravity)
    level = -x if status == "converged" else np.nan
    return Attempt(outcome, SimpleNamespace(sizes=np.ones(1)), doubt, False, False, level)


@pytest.mark.parametrize(
    ("gravity", "last", "action", "is_last"),
    [
        (Gravity.POLISH, attempt(2.0), Action.ACCEPT, True),
        (Gravity.POLISH, attempt(0.0), Action.ACCEPT, False),
        (Gravity.POLISH, attempt(2.0, "max_iter"), Action.ACCEPT, False),
        (Gravity.MILD, attempt(1.0, "stalled"), Action.ACCEPT, False),
        (Gravity.MILD, attempt(1.0, "max_iter"), Action.FAIL, True),
        (Gravity.MILD, attempt(2.0, "stalled"), Action.RESTART, True),
        (Gravity.SERIOUS, attempt(1.0), Action.ACCEPT, True),
        (Gravity.SERIOUS, attempt(1.0, "stalled"), Action.RESUME, True),
        (Gravity.LASTING, attempt(1.0), Action.FAIL, False),
        (Gravity.LASTING, attempt(2.0), Action.ACCEPT, True),
    ],
)
def test_what_becomes_of_a_doubted_point(gravity, last, action, is_last):
    before = attempt(1.0, gravity=gravity)
    found, chosen = next_action(last, before)
    assert found is action and chosen is (last if is_last else before)
