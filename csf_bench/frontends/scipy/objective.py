"""The objective and its derivatives, in any of SciPy's forms, with every call counted."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from csf_bench.common.checked import checked
from csf_bench.problem import Matrix, Vector


class Objective:
    """Each of the user's functions gets its own copy of x."""

    def __init__(
        self, fun: Callable[..., Any], jac: Any, hess: Any, hessp: Any, args: tuple[Any, ...], n: int
    ) -> None:
        self.calls: Counter[str] = Counter()
        self.has_gradient = callable(jac) or jac is True
        self.has_hessian = callable(hess) or callable(hessp)
        self._fun, self._jac, self._hess, self._hessp, self._args, self._n = fun, jac, hess, hessp, args, n
        # With jac=True: the last x, and the gradient that came with its value.
        self._paired: tuple[Vector, Any] | None = None
        self.value = checked(self._value, (), "fun")
        self.gradient = checked(self._gradient, (n,), "jac")
        self.hessian = checked(self._hessian, (n, n), "hess")

    def _value(self, x: Vector) -> Any:
        self.calls["fun"] += 1
        if self._jac is not True:
            return self._fun(x.copy(), *self._args)
        value, gradient = self._fun(x.copy(), *self._args)
        self._paired = (x.copy(), np.array(gradient))
        return value

    def _gradient(self, x: Vector) -> Any:
        self.calls["jac"] += 1
        if callable(self._jac):
            return self._jac(x.copy(), *self._args)
        if self._paired is None or not np.array_equal(x, self._paired[0]):
            self._value(x)
        assert self._paired is not None
        return self._paired[1]

    def _hessian(self, x: Vector) -> Matrix:
        if callable(self._hess):
            self.calls["hess"] += 1
            return self._hess(x.copy(), *self._args)

        def product(vector: Vector) -> Any:
            self.calls["hess"] += 1
            return self._hessp(x.copy(), vector.flatten(), *self._args)

        return LinearOperator((self._n, self._n), matvec=product, dtype=float)
