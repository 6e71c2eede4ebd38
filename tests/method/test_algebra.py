"""Each kind of linear algebra against the definitions, on seeded random data."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import aslinearoperator

from csf_bench.method.algebra import choose_algebra
from csf_bench.method.algebra.dense import DenseLinearization
from csf_bench.method.algebra.saddle import SaddleSystem


def jacobian_of_rank(random, m, n, rank):
    return random.standard_normal((m, rank)) @ random.standard_normal((rank, n))


def least_model_value(hessian, gradient, radius):
    """The optimum of a trust-region subproblem, by strong duality."""
    curvatures, vectors = np.linalg.eigh(hessian)
    slopes, floor = vectors.T @ gradient, max(0, -curvatures[0])

    def minus_dual(exponent):
        shift = floor + np.exp(exponent)
        return 0.5 * np.sum(slopes**2 / (curvatures + shift)) + 0.5 * shift * radius**2

    return -minimize_scalar(minus_dual, bounds=(-30, 15), method="bounded", options={"xatol": 1e-9}).fun


@pytest.mark.parametrize("algebra", ["dense", "sparse"])
@pytest.mark.parametrize(("m", "n", "rank"), [(3, 7, 3), (5, 7, 2), (6, 4, 4), (4, 4, 4)])
def test_multipliers_and_normal_steps(algebra, m, n, rank):
    random = np.random.default_rng(m * n)
    jacobian, gradient = jacobian_of_rank(random, m, n, rank), random.standard_normal(n)
    c = jacobian @ random.standard_normal(n)
    factors, inverse = choose_algebra(jacobian, algebra)(jacobian), np.linalg.pinv(jacobian, 1e-12)

    residual = gradient + factors.multipliers(gradient) @ jacobian
    np.testing.assert_allclose(residual, gradient - inverse @ jacobian @ gradient, atol=1e-8)
    np.testing.assert_allclose(factors.least_norm_step(c), -inverse @ c, atol=1e-8)
    radius = 0.3 * np.linalg.norm(inverse @ c)
    step = factors.normal_step(c, radius)
    assert np.linalg.norm(step) <= radius * (1 + 1e-12)
    reached = 0.5 * (np.sum((c + jacobian @ step) ** 2) - c @ c)
    assert reached == pytest.approx(least_model_value(jacobian.T @ jacobian, c @ jacobian, radius), rel=1e-4)


@pytest.mark.parametrize(
    ("algebra", "form", "share"), [("dense", np.array, 0.999), ("sparse", csr_array, 0.95)]
)
@pytest.mark.parametrize("hard_case", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_tangential_step_is_nearly_optimal(algebra, form, share, hard_case, seed):
    random = np.random.default_rng(seed)
    jacobian, hessian = jacobian_of_rank(random, 4, 12, 3), random.standard_normal((12, 12))
    hessian = hessian + hessian.T + 10 * (seed % 2) * np.eye(12)
    gradient, basis, radius = random.standard_normal(12), null_space(jacobian), 10.0 ** random.integers(-1, 2)
    reduced = basis.T @ hessian @ basis
    if hard_case:
        lowest = basis @ np.linalg.eigh(reduced)[1][:, 0]
        gradient -= (gradient @ lowest) * lowest

    step = choose_algebra(jacobian, algebra)(jacobian).tangent_model(form(hessian)).step(gradient, radius)
    assert np.linalg.norm(step) <= radius * (1 + 1e-9)
    np.testing.assert_allclose(jacobian @ step, 0, atol=1e-8)
    best = least_model_value(reduced, basis.T @ gradient, radius)
    assert gradient @ step + 0.5 * step @ hessian @ step <= share * best


@pytest.mark.parametrize(
    ("algebra", "form"), [("dense", np.array), ("sparse", csr_array), ("sparse", aslinearoperator)]
)
def test_negative_curvature_counts_only_in_the_null_space(algebra, form):
    jacobian = np.array([[1.0, 0, 0, 0]])
    factors = choose_algebra(jacobian, algebra)(jacobian)
    assert factors.tangent_model(form(np.diag([-5.0, 1, 2, 3]))).negative_curvature() is None
    saddle = np.diag([5.0, 1, -2, 3])
    direction = factors.tangent_model(form(saddle)).negative_curvature()
    assert direction @ saddle @ direction < 0 and direction[0] == pytest.approx(0, abs=1e-9)


def test_conjugate_gradients_find_newtons_step():
    random = np.random.default_rng(3)
    jacobian, gradient = random.standard_normal((3, 9)), random.standard_normal(9)
    hessian = np.diag(np.arange(1.0, 10))
    step = (
        choose_algebra(jacobian, "sparse")(jacobian)
        .tangent_model(aslinearoperator(hessian))
        .step(gradient, 1e3)
    )
    system = np.block([[hessian, jacobian.T], [jacobian, np.zeros((3, 3))]])
    np.testing.assert_allclose(
        step, np.linalg.solve(system, np.append(-gradient, np.zeros(3)))[:9], atol=1e-6
    )


def test_sparse_projection_with_singular_values_below_the_regularisation():
    n = 8000
    second_differences = csr_array(diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n)))
    place = np.linspace(-1, 1, n)
    gradient = np.cos(3 * place) + place
    y = choose_algebra(second_differences)(second_differences).multipliers(gradient)
    # The null space is that of the straight lines.
    line = np.polyval(np.polyfit(place, gradient, 1), place)
    np.testing.assert_allclose(gradient + y @ second_differences, line, atol=1e-6)


def test_the_algebra_is_chosen_by_size():
    assert choose_algebra(np.ones((2, 50))) is DenseLinearization
    assert choose_algebra(csr_array((2, 5000))) is not DenseLinearization


@pytest.mark.parametrize("first_time", [True, False])
def test_a_singular_matrix_is_reported(first_time):
    system, jacobian = SaddleSystem(), csr_array([[1.0, 0]])
    assert first_time or system.factorize(jacobian, None, 1.0)
    assert not system.factorize(jacobian, None, 0.0)
    assert system.factorize(jacobian, None, 2.0) and system.is_convex()
    np.testing.assert_allclose(system.solve(np.array([0, 4.0]), np.ones(1))[0], [1, 2])
