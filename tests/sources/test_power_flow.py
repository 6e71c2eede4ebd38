"""The benchmark's model of a power flow."""

from cmath import exp, rect
from math import radians

import pytest
from ampl_models import saved
from support import records

from benchmarks.power_flow import power_flow

# A dear generator at the load, and a cheap one behind a line with a transformer and a limit of 60 MVA.
CASE = """
mpc.baseMVA = 100.0;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.05 0.95;
  2 2 90 20 3 5 1 1 0 230 1 1.05 0.95;
];
mpc.gen = [
  1 0 0 99 -99 1 100 1 200 0; % cheap
  2 0 0 99 -99 1 100 1 200 0;
];
mpc.gencost = [
  2 0 0 3 0 10 7;
  2 0 0 3 0.1 30 0;
];
mpc.branch = [
  1 2 0.02 0.1 0.04 60 0 0 1.02 3 1 -30 30;
];
"""


def test_the_solution_obeys_the_circuit_in_complex_numbers():
    model = power_flow(CASE)
    order = saved(model).with_suffix(".col").read_text(encoding="utf-8").split()
    (row,) = records("--problems model.nl --solver csf-plus")
    x = dict(zip(order, row["x"], strict=True))
    first, second = (rect(x[f"voltage[{bus}]"], x[f"angle[{bus}]"]) for bus in (1, 2))
    behind_the_tap = first / (1.02 * exp(1j * radians(3)))
    current = (behind_the_tap - second) / (0.02 + 0.1j)
    sent = behind_the_tap * (current + 0.02j * behind_the_tap).conjugate()
    received = second * (current - 0.02j * second).conjugate()
    local = 90 + 3 * abs(second) ** 2 - 100 * received.real
    assert row["solved"] and abs(sent) == pytest.approx(0.6)
    assert row["f"] == pytest.approx(7 + 1000 * sent.real + 0.1 * local**2 + 30 * local)
