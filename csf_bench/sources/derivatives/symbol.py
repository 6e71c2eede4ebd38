"""A scalar that builds a CasADi formula as the user's code computes with it."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import casadi
import numpy as np
from casadi import SX

from csf_bench.common.errors import Untraceable

# A trace gives way to finite differences beyond this many operations.
OPERATION_LIMIT = 500_000
BRANCHING = "they branch on x"
# From here on erfc is a continued fraction, which has all its digits after so many terms.
ERFC_TAIL, ERFC_TERMS = 2.5, 45


class TooLong(BaseException):
    """Not an Exception, so that the user's own handlers let it through."""


class Trace:
    def __init__(self, x: Any) -> None:
        self.x, self._operations = x, 0
        self.zero = Symbol(SX(0), self)
        # A library may swallow the exception that says so.
        self.has_branched = False

    def variables(self) -> Any:
        return np.array([Symbol(entry, self) for entry in casadi.vertsplit(self.x)], dtype=object)

    def symbol(self, formula: Any) -> "Symbol":
        self._operations += 1
        if self._operations > OPERATION_LIMIT:
            raise TooLong
        return Symbol(formula, self)


def formula_of(value: Any) -> Any:
    return value.formula if isinstance(value, Symbol) else float(value)


def _unary(operation: int) -> Callable[["Symbol"], "Symbol"]:
    # SX.unary and SX.binary take a fifteenth of the time of CasADi's operators.
    return lambda self: self.trace.symbol(SX.unary(operation, self.formula))


def _binary(operation: int, is_reflected: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        if type(other) is Symbol:
            operand = other.formula
        elif isinstance(other, float | int):
            operand = float(other)
        elif np.ndim(other):
            return NotImplemented
        else:
            operand = formula_of(np.asarray(other).item())
        left, right = (operand, self.formula) if is_reflected else (self.formula, operand)
        return self.trace.symbol(SX.binary(operation, left, right))

    return method


_plus, _times, _power = _binary(casadi.OP_ADD), _binary(casadi.OP_MUL), _binary(casadi.OP_POW)
_over, _to_the_power = _binary(casadi.OP_DIV, is_reflected=True), _binary(casadi.OP_POW, is_reflected=True)
_less, _tanh = _binary(casadi.OP_LT), _unary(casadi.OP_TANH)


class Symbol:
    """NumPy applies `exp` to an array of objects by calling the method of that name."""

    __slots__ = ("formula", "trace")

    def __init__(self, formula: Any, trace: Trace) -> None:
        self.formula, self.trace = formula, trace

    def _is_zero(self, value: Any) -> bool:
        """The zeros of a dense matrix then cost nothing."""
        return value is self.trace.zero or (isinstance(value, float | int) and value == 0)

    def __add__(self, other: Any) -> Any:
        return self if self._is_zero(other) else _plus(self, other)

    def __mul__(self, other: Any) -> Any:
        return self.trace.zero if self._is_zero(other) else _times(self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.trace.zero if self._is_zero(other) else _over(self, other)

    def __pow__(self, other: Any) -> Any:
        return other.__rpow__(0) if self is self.trace.zero and type(other) is Symbol else _power(self, other)

    def __rpow__(self, other: Any) -> Any:
        if not self._is_zero(other):
            return _to_the_power(self, other)
        # The slope of 0ˣ has no log 0 in it.
        return self.trace.symbol(casadi.if_else(self.formula < 0, math.inf, self.formula == 0))

    __radd__, __rmul__ = __add__, __mul__
    __sub__, __rsub__ = _binary(casadi.OP_SUB), _binary(casadi.OP_SUB, is_reflected=True)
    __truediv__ = _binary(casadi.OP_DIV)
    __neg__, __abs__ = _unary(casadi.OP_NEG), _unary(casadi.OP_FABS)

    exp, expm1 = _unary(casadi.OP_EXP), _unary(casadi.OP_EXPM1)
    log, log1p = _unary(casadi.OP_LOG), _unary(casadi.OP_LOG1P)
    sqrt, fabs, erf = _unary(casadi.OP_SQRT), _unary(casadi.OP_FABS), _unary(casadi.OP_ERF)
    sin, cos, tan = _unary(casadi.OP_SIN), _unary(casadi.OP_COS), _unary(casadi.OP_TAN)
    sinh, cosh = _unary(casadi.OP_SINH), _unary(casadi.OP_COSH)
    arcsin, arccos, arctan = _unary(casadi.OP_ASIN), _unary(casadi.OP_ACOS), _unary(casadi.OP_ATAN)
    arcsinh, arccosh, arctanh = _unary(casadi.OP_ASINH), _unary(casadi.OP_ACOSH), _unary(casadi.OP_ATANH)
    arctan2, hypot = _binary(casadi.OP_ATAN2), _binary(casadi.OP_HYPOT)

    def expit(self) -> Any:
        """No exponential in it overflows."""
        is_negative = self._is_below(0)
        tail = (self * (2 * is_negative - 1)).exp()
        return (is_negative * tail + (1 - is_negative)) / (1 + tail)

    def tanh(self) -> Any:
        """CasADi's own slope, 1 − tanh², has no digits in the tails."""
        side = 1 - 2 * self._is_below(0)
        size = side * self
        is_small, tail = size._is_below(1), (-2 * size).exp()
        return is_small * _tanh(self) + (1 - is_small) * side * (1 - 2 * tail / (1 + tail))

    def erfc(self) -> Any:
        """1 − erf has no digits in the tail, where Laplace's continued fraction takes over."""
        is_near = self._is_below(ERFC_TAIL)
        fraction = far = (1 - is_near) * self + is_near * ERFC_TAIL
        for term in range(ERFC_TERMS, 0, -1):
            fraction = far + term / 2 / fraction
        return is_near * (1 - self.erf()) + (1 - is_near) * (-far * far).exp() / (
            math.sqrt(math.pi) * fraction
        )

    def _is_below(self, level: float) -> Any:
        """1 or 0, with no slope."""
        return _less(self, level)

    def log2(self) -> Any:
        return self.log() / math.log(2)

    def log10(self) -> Any:
        return self.log() / math.log(10)

    def exp2(self) -> Any:
        return 2.0**self

    def radians(self) -> Any:
        return self * (math.pi / 180)

    def degrees(self) -> Any:
        return self * (180 / math.pi)

    deg2rad, rad2deg = radians, degrees

    def __pos__(self) -> "Symbol":
        return self

    # As a NumPy scalar has them.
    conjugate = item = __pos__
    real = property(__pos__)

    def __lt__(self, _: Any) -> NoReturn:
        self.trace.has_branched = True
        raise Untraceable(BRANCHING)

    __le__ = __gt__ = __ge__ = __lt__

    def __float__(self) -> NoReturn:
        raise Untraceable("they pass x to code that needs real numbers")
