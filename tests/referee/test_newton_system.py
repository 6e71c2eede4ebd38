"""Against NumPy's eigenvalues and solves, for the dense factors and the sparse ones."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import null_space

from csf_bench.referee.newton_system import DENSE_ORDER, MOST_SURPLUS, Entries, NewtonSystem


@pytest.mark.parametrize("least", [0.01, -0.01])
@pytest.mark.parametrize("n", [6, DENSE_ORDER])
def test_the_inertia_and_the_step_are_right_in_any_units(n, least):
    random, m = np.random.default_rng(n), n // 3
    jacobian, hessian = random.standard_normal((m, n)), np.diag(random.uniform(-1, 1, n))
    held = np.append(np.ones(m, bool), np.arange(n) == 0)
    normals = np.vstack([jacobian, np.eye(n)[0]])
    along = null_space(normals)
    hessian += (least - np.linalg.eigvalsh(along.T @ hessian @ along)[0]) * np.eye(n)
    units, force = 10 ** random.uniform(-6, 6, n), random.standard_normal(n)

    system = NewtonSystem(
        Entries.of(hessian / units / units[:, None]), Entries.of(jacobian / units), held, units
    )
    assert system.is_convex == (least > 0)
    step = along @ np.linalg.solve(along.T @ hessian @ along, along.T @ force)
    assert system.solve(force / units)[0] / units == pytest.approx(step, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("curvature", [0.01, -0.01])
def test_thousands_of_surplus_rows_leave_the_factors_sparse_and_the_inertia_right(curvature):
    """Two rows tie each variable to the first. The last is in no row, so its curvature decides."""
    pairs = MOST_SURPLUS + 100
    own, shared, n = sparse.eye_array(pairs), np.full((pairs, 1), 1e6), pairs + 2
    jacobian = sparse.block_array([[shared, own, 0 * shared], [shared, -own, 0 * shared]], format="csr")
    hessian = Entries.diagonal(np.append(np.zeros(n - 1), curvature))
    held = np.append(np.ones(2 * pairs, bool), np.zeros(n, bool))

    system = NewtonSystem(hessian, Entries.of(jacobian), held, np.ones(n))
    assert system._factors._solver._solver.factor_nnz < 10 * system.order
    assert system.is_convex == (curvature > 0)
    step = np.append(np.zeros(n - 1), 1 / curvature)
    assert system.solve(np.ones(n))[0] == pytest.approx(step, abs=1e-6)
