"""A problem's functions as CasADi's callbacks, under the names by which its solvers ask for them."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import casadi
import numpy as np

from csf_bench.common.sparsity import Pattern, Structure
from csf_bench.problem import LEAST_WEIGHT, Problem, Vector

# The sparsity of a result, and the function that gives its entries.
Output: TypeAlias = tuple[Any, Callable[..., Any]]
dense = casadi.Sparsity.dense
# After an exception, so many calls fail.
FAILURES_TO_NOTICE = 100


class Callbacks:
    """CasADi would swallow an exception, so the first one is kept in `errors`."""

    def __init__(self, problem: Problem, structure: Structure) -> None:
        self._problem, self._structure = problem, structure
        self.errors: list[BaseException] = []
        self.refusals = 0
        # CasADi holds no reference of its own.
        self._alive: list[_Callback] = []
        n, m, slopes = problem.n, problem.m, structure.jacobian
        self._inputs = {"x": dense(n, 1), "p": dense(0, 1), "lam_f": dense(1, 1), "lam_g": dense(m, 1)}
        self._outputs: dict[str, Output] = {
            "f": (dense(1, 1), lambda x, *_: problem.objective(x)),
            "g": (dense(m, 1), lambda x, *_: problem.constraints(x)),
            "grad_f_x": (dense(n, 1), lambda x, *_: problem.gradient(x)),
            "jac_f_x": (dense(1, n), lambda x, *_: problem.gradient(x)),
            "jac_g_x": (_sparsity(slopes), lambda x, *_: slopes.values(problem.jacobian(x))),
            "grad_gamma_x": (dense(n, 1), self._slope_of_lagrangian),
        }
        if structure.hessian is not None:
            upper = _sparsity(structure.hessian)
            places = casadi.DM(upper, np.arange(upper.nnz(), dtype=float))
            self._outputs |= {
                "triu_hess_gamma_x_x": self._hessian(places),
                "transpose_triu_hess_gamma_x_x": self._hessian(places.T),
                "hess_gamma_x_x": self._hessian(casadi.triu2symm(places)),
            }

    def model(self) -> dict[str, Any]:
        """For whatever a solver derives by itself. Second derivatives of it are CasADi's differences."""
        x, formulas = casadi.MX.sym("x", self._problem.n), {}
        for name, slope in (("f", "jac_f_x"), ("g", "jac_g_x")):
            formulas[name] = self._new(
                name, {"x": x.sparsity()}, {name: self._outputs[name]}, self._outputs[slope]
            )(x)
        return {"x": x, **formulas}

    def function(self, name: str, inputs: Sequence[str], outputs: Sequence[str]) -> Any:
        """One call of the problem gives each output. It is None if we have no such function."""
        if name == "nlp_grad":
            return self._after_the_solve(name, inputs, outputs)
        if not (set(inputs) <= self._inputs.keys() and set(outputs) <= self._outputs.keys()):
            return None
        return self._new(
            name, {one: self._inputs[one] for one in inputs}, {one: self._outputs[one] for one in outputs}
        )

    def _after_the_solve(self, name: str, inputs: Sequence[str], outputs: Sequence[str]) -> Any:
        """CasADi would evaluate the problem once more for its result, of which we take only x."""
        sizes = (1, self._problem.m, self._problem.n, 0)
        zeros = {one: (dense(size, 1), lambda *_: 0.0) for one, size in zip(outputs, sizes, strict=True)}
        return self._new(name, {one: self._inputs[one] for one in inputs}, zeros)

    def _new(
        self, name: str, inputs: dict[str, Any], outputs: dict[str, Output], slope: Output | None = None
    ) -> Any:
        self._alive.append(_Callback(name, inputs, outputs, self, slope))
        return self._alive[-1]

    def _slope_of_lagrangian(self, x: Vector, _: Vector, weight: Vector, y: Vector) -> Vector:
        slope = weight[0] * self._problem.gradient(x)
        return slope + self._problem.jacobian(x).T @ y if y.size else slope

    def _hessian(self, places: Any) -> Output:
        """`places` has the position of each entry among those of the upper triangle."""
        pattern, taken = self._structure.hessian, np.array(places.nonzeros(), dtype=np.intp)
        assert pattern is not None

        def entries(x: Vector, _: Vector, weight: Vector, y: Vector) -> Vector:
            return pattern.values(self._problem.weighted_hessian(x, weight[0], y))[taken]

        return places.sparsity(), entries


class _Callback(casadi.Callback):
    """Outputs are computed only when CasADi asks for them: it declares f beside the gradient, for one."""

    def __init__(
        self,
        name: str,
        inputs: dict[str, Any],
        outputs: dict[str, Output],
        owner: Callbacks,
        slope: Output | None,
    ) -> None:
        super().__init__()
        self._inputs, self._outputs = list(inputs.items()), list(outputs.items())
        self._sizes = [sparsity.nnz() for sparsity in inputs.values()]
        self._owner, self._slope = owner, slope
        self.construct(name, {"enable_fd": slope is None})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_name_in(self, index: int) -> str:
        return self._inputs[index][0]

    def get_name_out(self, index: int) -> str:
        return self._outputs[index][0]

    def get_sparsity_in(self, index: int) -> Any:
        return self._inputs[index][1]

    def get_sparsity_out(self, index: int) -> Any:
        return self._outputs[index][1][0]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Any, results: Any) -> int:
        if self._owner.errors:
            return self._refuse(results)
        vectors = [
            np.frombuffer(buffer) if size and buffer is not None else np.zeros(size)
            for buffer, size in zip(arguments, self._sizes, strict=True)
        ]
        try:
            for buffer, (_, (_, function)) in zip(results, self._outputs, strict=True):
                if buffer is not None and len(buffer):
                    np.frombuffer(buffer)[:] = function(*vectors)
        except BaseException as error:
            self._owner.errors.append(error)
            return 1
        return 0

    def _refuse(self, results: Any) -> int:
        """A solver that takes no notice of failures gets zeros, at which it has nothing left to do."""
        self._owner.refusals += 1
        if self._owner.refusals < FAILURES_TO_NOTICE:
            return 1
        for buffer in filter(None, results):
            np.frombuffer(buffer)[:] = 0.0
        return 0

    def has_jacobian(self) -> bool:
        return self._slope is not None

    def get_jacobian(self, name: str, inputs: list[str], outputs: list[str], _: Any) -> Any:
        assert self._slope is not None
        unused = casadi.Sparsity(*self.size_out(0))
        return self._owner._new(
            name, {inputs[0]: self.sparsity_in(0), inputs[1]: unused}, {outputs[0]: self._slope}
        )

    def has_jac_sparsity(self, *_: int) -> bool:
        return self._slope is not None

    def get_jac_sparsity(self, *_: Any) -> Any:
        assert self._slope is not None
        return self._slope[0]

    def has_forward(self, directions: int) -> bool:
        return directions == 1 and self.name() == "nlp_grad_l"

    def get_forward(self, _: int, name: str, inputs: list[str], outputs: list[str], __: Any) -> Any:
        """A solver gets its products with the Hessian as the derivative of the Lagrangian's gradient."""
        given = [sparsity for _, sparsity in self._inputs]
        hessp = self._owner._problem.hessp

        def product(
            x: Vector, _: Vector, weight: Vector, y: Vector, __: Vector, v: Vector, *___: Vector
        ) -> Vector:
            scale = weight[0] or LEAST_WEIGHT
            return scale * hessp(x, y / scale, v)

        sparsities = [*given, casadi.Sparsity(*self.size_out(0)), *given]
        return self._owner._new(
            name, dict(zip(inputs, sparsities, strict=True)), {outputs[0]: (self.sparsity_out(0), product)}
        )


def _sparsity(pattern: Pattern) -> Any:
    starts = np.searchsorted(pattern.columns, np.arange(pattern.shape[1] + 1))
    return casadi.Sparsity(*pattern.shape, starts.tolist(), pattern.rows.tolist())
