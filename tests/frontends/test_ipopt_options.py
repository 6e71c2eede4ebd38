"""IPOPT's options, warm starts and duals, as a script that was written for IPOPT uses them."""

import subprocess
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from ampl_models import HS71_OPTIMUM, answer, hs71, lander, needs_ipopt, saved, scalar, with_suffixes
from pyomo.common.errors import ApplicationError
from support import write

import csf_bench.pyomo  # noqa: F401
from csf_bench.frontends.executable.ipopt_options import is_ipopts
from csf_bench.frontends.executable.main import main
from csf_bench.frontends.executable.request import read_request

WARM = {"warm_start_init_point": "yes", "warm_start_bound_push": 1e-6, "mu_init": 1e-6}


def iterations(model, **options):
    pyo.assert_optimal_termination(pyo.SolverFactory("csf-plus").solve(model, options=options, logfile="log"))
    return int(Path("log").read_text(encoding="utf-8").split("Number of Iterations:")[1].split()[0])


def test_one_line_names_the_options_that_are_ignored(capsys):
    assert (
        answer(
            hs71(), "linear_solver=ma57", "ma57_pivtol=1d-4", "resto.tol=1", "OF_mu_strategy=adaptive"
        ).code
        == 0
    )
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "Ignored" in line)
    assert line.endswith("linear_solver, ma57_pivtol, resto.tol and mu_strategy.")


def test_every_unknown_option_is_refused_at_once(capsys):
    assert main([str(saved(hs71())), "mu_stratgey=adaptive", "linear_solver=ma27", "colour=red"]) == 2
    said = capsys.readouterr().err
    assert (
        "mu_stratgey. Nearest matches: mu_strategy" in said
        and "colour" in said
        and "linear_solver" not in said
    )


@needs_ipopt
def test_every_option_of_real_ipopt_is_known():
    listing = subprocess.run(["ipopt", "-="], capture_output=True, text=True).stdout
    names = [line.split()[0] for line in listing.splitlines() if line.strip()]
    assert len(names) > 200 and all(map(is_ipopts, names))


def test_an_options_file_that_is_not_read_is_mentioned(capsys):
    write("ipopt.opt", "# as for IPOPT\nmax_iter 1\ntol 1d-8\n")
    assert answer(hs71(), "print_level=0").code == 0 and "ipopt.opt is not read" in capsys.readouterr().err
    assert (
        answer(hs71(), "option_file_name=ipopt.opt").code == 400 and "not read" not in capsys.readouterr().out
    )


def test_options_with_a_counterpart():
    options = read_request(["hessian_approximation=limited-memory", "limited_memory_max_history=5"]).options
    assert (options.hessian, options.parameters) == ("lbfgs", {"memory": 5})


def test_mu_init_and_bound_push_set_the_barrier_off(capsys):
    model = scalar(lambda x: (x - 0.3) ** 2 + pyo.exp(-x), bounds=(0, None))
    assert answer(model, "bound_push=0.3", "max_iter=0").x == pytest.approx([0.3])
    ends = [answer(model, "max_iter=1", f"mu_init={mu}").x for mu in (1e-6, 10)]
    assert ends[0] < ends[1]


def test_the_output_file_has_the_log_whatever_is_printed(capsys):
    answer(hs71(), "output_file=logs/run.txt", "print_level=0")
    assert "17.014017" in Path("logs/run.txt").read_text(encoding="utf-8") and not capsys.readouterr().out


def test_the_output_file_is_written_in_place_or_appended_to():
    with write("run.log", "earlier\n").open(encoding="utf-8") as reader:
        answer(hs71(), "output_file=run.log", "file_append=yes")
        assert reader.readline() == "earlier\n" and "17.014017" in reader.read()
        answer(hs71(), "output_file=run.log")
        reader.seek(0)
        assert reader.readline().startswith("csf-plus")


def test_dual_inf_tol_and_compl_inf_tol_are_bars_for_a_success():
    def end(model, *options):
        found = answer(model, "tol=1e-3", "extrapolation=off", *options)
        assert found.code == 0
        return found.x[0]

    flat = scalar(lambda x: (x - 1) ** 4, lambda x: x <= 9, start=3)
    assert 4 * (end(flat) - 1) ** 3 > 1e-9 > 4 * (end(flat, "dual_inf_tol=1e-9") - 1) ** 3
    edge = scalar(lambda x: x, lambda x: x <= 9, start=3)
    edge.x.setlb(1)
    assert end(edge, "mu_init=0.1") - 1 > 1e-9 > end(edge, "mu_init=0.1", "compl_inf_tol=1e-9") - 1
    # No double has a square of exactly 2.
    steep = scalar(lambda x: 1e6 * (x**2 - 2) ** 2, start=3)
    assert answer(steep).code == 0 and answer(steep, "dual_inf_tol=1e-14").code >= 400


def test_a_limit_beyond_nlp_upper_bound_inf_is_none():
    model = scalar(lambda x: (x - 500) ** 2, lambda x: x <= 200, start=0)
    assert [answer(model, *more).x[0] for more in ([], ["nlp_upper_bound_inf=100"])] == pytest.approx(
        [200, 500]
    )


def test_ipopts_variable_is_mentioned_and_any_history_is_taken(monkeypatch):
    monkeypatch.setenv("ipopt_options", "tol=1e-3")
    request = read_request(["limited_memory_max_history=0"])
    assert "$ipopt_options is not read" in request.notices[0] and request.options.parameters["memory"] == 1


def test_a_model_with_complementarity_is_refused_untouched():
    from pyomo.mpec import Complementarity, complements

    model, solver = hs71(), pyo.SolverFactory("csf-plus")
    model.u, model.v = pyo.Var(), pyo.Var()
    model.either = Complementarity(expr=complements(model.u >= 0, model.v >= 0))
    before = [(one.name, one.ctype) for one in model.component_objects()]
    with pytest.raises(ApplicationError, match="complementarity"):
        solver.solve(model)
    assert [(one.name, one.ctype) for one in model.component_objects()] == before
    assert not any(map(solver.has_capability, ("integer", "sos1", "sos2")))


def test_constr_viol_tol_is_a_bar_for_the_violation():
    def violation(*options):
        (x,) = answer(scalar(None, lambda x: x**3 == 0, start=1), "tol=1e-4", "extrapolation=off", *options).x
        return abs(x) ** 3

    assert violation() > 1e-12 > violation("constr_viol_tol=1e-12")


def test_acceptable_tol_passes_a_rough_answer_and_says_so():
    assert (
        answer(hs71(), "max_iter=3").code == answer(hs71(), "max_iter=0", "acceptable_tol=1e-2").code == 400
    )
    rough = answer(hs71(), "max_iter=3", "acceptable_tol=1e-1", "constr_viol_tol=1e-1")
    assert rough.code == 1 and "acceptable_tol only" in rough.message
    assert answer(hs71(), "max_iter=3", "acceptable_tol=1e-1", "constr_viol_tol=1e-9").code == 400
    for stricter in ("acceptable_iter=0", "acceptable_constr_viol_tol=1e-9", "acceptable_dual_inf_tol=1e-12"):
        assert (
            answer(hs71(), "max_iter=3", "acceptable_tol=1e-1", "constr_viol_tol=1e-1", stricter).code == 400
        )


@pytest.mark.parametrize(
    "gap, options",
    [
        (1e-3, "acceptable_tol=1e-3"),
        (1e-4, "acceptable_tol=1e-3"),
        (1e-3, "acceptable_tol=1e-2 max_iter=2"),
        (0.015, "tol=1e-3"),
        (0.15, "tol=1e-2"),
        (0.15, "tol=1"),
    ],
)
def test_a_loose_tolerance_does_not_pass_an_infeasible_model(gap, options):
    model = scalar(lambda x: x**2, lambda x: x >= 1 + gap, lambda x: x <= 1)
    assert answer(model, *options.split()).code >= 200


def test_a_bar_that_the_user_sets_holds_for_the_violation_too():
    assert read_request(["referee_tol=1e-2"]).options.ceilings.violation == 1e-2
    assert read_request(["referee_tol=1e-2", "constr_viol_tol=1e-4"]).options.ceilings.violation == 1e-4


def test_scaling_factors_change_the_path_and_not_the_answer():
    def scaled(method):
        model = scalar(lambda x: (1e-4 * x - 3) ** 4 + (1e-4 * x - 3) ** 2)
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
        model.scaling_factor[model.x], model.scaling_factor[model.cost] = 1e-4, 2
        return iterations(model, nlp_scaling_method=method), model.x.value

    (few, x), (more, same_x) = scaled("user-scaling"), scaled("none")
    assert few < more and (x, same_x) == pytest.approx((3e4, 3e4), rel=1e-3)


def test_scaled_duals_come_back_in_the_models_units():
    model = with_suffixes(hs71())
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for part, factor in ((model.x[0], 2), (model.volume, 0.1), (model.cost, 5)):
        model.scaling_factor[part] = factor
    iterations(model, nlp_scaling_method="user-scaling")
    found = model.cost(), model.dual[model.volume], model.ipopt_zL_out[model.x[0]]
    assert found == pytest.approx((HS71_OPTIMUM, 0.55229366, 1.08787123), rel=1e-5)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["min", "max"])
@pytest.mark.parametrize("path", ["dense", "sparse"])
def test_a_warm_start_of_a_changed_model(path, sense):
    model = with_suffixes(hs71(sense))
    cold = iterations(model, linear_algebra=path)
    model.ipopt_zL_in.update(model.ipopt_zL_out), model.ipopt_zU_in.update(model.ipopt_zU_out)
    model.sphere.set_value(model.sphere.body == 40.01)
    assert iterations(model, linear_algebra=path, **WARM) <= cold / 2
    assert int(sense) * model.cost() == pytest.approx(HS71_OPTIMUM - 0.01 * 0.16146857, abs=1e-5)


def test_a_warm_start_of_a_dynamic_model_needs_the_duals():
    model = with_suffixes(lander(40))
    iterations(model)
    model.ipopt_zL_in.update(model.ipopt_zL_out), model.ipopt_zU_in.update(model.ipopt_zU_out)
    model.height[0].fix(2401)
    without = model.clone()
    for suffix in (without.dual, without.ipopt_zL_in, without.ipopt_zU_in):
        suffix.clear()
    assert iterations(model, **WARM) <= 3 < iterations(without, **WARM)


def test_every_bound_has_a_dual_and_none_is_huge():
    """The height at the end is fixed by an equality and by its bound, so their duals are not unique."""
    model = with_suffixes(lander(40))
    iterations(model)
    assert all(one in model.ipopt_zL_out and one in model.ipopt_zU_out for one in model.thrust.values())
    assert model.speed[1] not in model.ipopt_zL_out
    # IPOPT's largest is 4.3.
    assert np.abs([*model.dual.values(), *model.ipopt_zL_out.values()]).max() < 10


def test_values_that_are_empty_or_have_special_characters(monkeypatch):
    request = read_request(["hsllib=", "option_file_name=", "max_iter=", "7", "output_file="])
    assert (request.options.max_iter, request.output_file) == (7, None) and "hsllib" in request.notices[0]
    write("my.opt", "max_iter = 7 # it's enough\noutput_file \"run #1=a.txt\" # don't print\n")
    request = read_request(["option_file_name=my.opt"])
    assert (request.options.max_iter, request.output_file) == (7, Path("run #1=a.txt"))
    monkeypatch.setenv("csf_plus_options", "hsllib= output_file=a=b.log tol =1e-5")
    request = read_request([])
    assert (request.options.tol, request.output_file) == (1e-5, Path("a=b.log"))
