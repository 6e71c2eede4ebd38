"""A setting that a record shows had its effect, and a peer's ending has its true status."""

import json
from types import SimpleNamespace

import numpy as np
import pytest
from support import cli, records, write

import csf_bench

# Each solver with an option that takes a number.
OPTIONS = {
    "csf-plus": "delta0",
    "ipopt": "mu_init",
    "uno-filtersqp": "TR_radius",
    "slsqp": "ftol",
    "trust-constr": "initial_tr_radius",
    "cobyqa": "initial_tr_radius",
    "cobyla": "rhobeg",
    "casadi:uno": "TR_radius",
    "casadi:sqpmethod": "beta",
}


@pytest.mark.parametrize("solver", OPTIONS)
def test_a_wrong_name_or_type_is_refused(solver):
    for setting in ("no_such_option=1", f"{OPTIONS[solver]}=large"):
        refused = cli(f"run --problems HS71 --solver {solver} --set {solver}.{setting}", status=2)
        assert setting.partition("=")[0] in refused.stderr


def test_unos_preset_takes_effect():
    counts = [
        records(f"--problems HS71 --solver {words}")[0]["nf"]
        for words in ("uno-filtersqp", "uno-filtersqp --set uno-filtersqp.preset=ipopt")
    ]
    assert counts[0] != counts[1]


def test_a_whole_number_serves_for_a_real_option():
    plain, whole, real = (
        records(f"--problems HS38 --solver casadi:uno {words}")[0]["nf"]
        for words in ("", "--set casadi:uno.TR_radius=1", "--set casadi:uno.TR_radius=1.0")
    )
    assert whole == real != plain


def test_casadis_uno_is_checked_against_its_own_options():
    """It is an older release than unopy's, which has gained the first of these and renamed the second."""
    line = "--problems HS6 --solver casadi:uno --set"
    assert (
        "no such option" in cli(f"run {line} casadi:uno.TR_second_order_corrections=false", status=2).stderr
    )
    assert records(f"{line} casadi:uno.primal_regularization_lb=0.5")[0]["solved"]


def test_the_endings_of_plugins_have_their_statuses():
    x0 = np.array([1.0, 2.0])
    infeasible = SimpleNamespace(x0=x0, objective=lambda x: x @ x, constraints=lambda x: [x @ x + 1])
    unbounded = SimpleNamespace(x0=x0, objective=lambda x: -(x[0] ** 3), constraints=lambda x: [x[0] - x[1]])
    assert set(csf_bench.run([infeasible], ["casadi:uno", "casadi:bonmin"]).status) == {"infeasible"}
    assert csf_bench.run([unbounded], "casadi:uno").status[0] == "unbounded"
    assert csf_bench.run("HS71", "casadi:bonmin", max_iter=3).status[0] == "max_iter"


def test_a_plugin_that_ignores_failures_ends_at_its_budget():
    (row,) = records("--problems HS38 --solver casadi:qrsqp --budget 5")
    assert row["status"] == "budget"


def test_ingredients_that_share_an_object_share_its_copy():
    class Arc:
        steps = 0

        def step(self, point, hessian, radius):
            self.steps += 1
            return point.linearization.tangent_model(hessian).step(point.reduced_gradient, radius)

        def update(self, trial):
            assert self.steps > 0
            return 2 * trial.radius if trial.accepted else trial.radius / 4

    arc = Arc()
    outcome = csf_bench.Algorithm3(tangential=arc.step, radius=arc.update)(csf_bench.load("HS28"))
    assert outcome.success and arc.steps == 0


def test_runs_are_not_reused_after_an_edit_to_a_file_of_settings():
    text = """
        import json, csf_bench
        def solve(problem):
            with open("settings.json") as file:
                return csf_bench.csf_plus(problem, **json.load(file))
        """
    line = f"run --problems HS28 --solver {write('mine.py', text)} --out out"
    write("settings.json", json.dumps({"max_iter": 500}))
    cli(line)
    assert "1 of 1 runs are already" in cli(line).stderr
    write("settings.json", json.dumps({"max_iter": 400}))
    assert "has changed, in settings.json" in cli(line, status=2).stderr
