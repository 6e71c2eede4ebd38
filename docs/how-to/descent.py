import ctypes
from pathlib import Path

import numpy as np
from numpy.ctypeslib import as_array, ndpointer

doubles, vector = ctypes.POINTER(ctypes.c_double), ndpointer(float, flags="C")
Function = ctypes.CFUNCTYPE(None, doubles, doubles)
library = ctypes.CDLL(str(Path(__file__).with_name("libdescent.so")))
library.descend.argtypes = [ctypes.c_int, *[vector] * 3, Function, Function, ctypes.c_double, ctypes.c_int]


def solve(problem, tol, max_iter):
    if problem.m:
        raise ValueError("it takes bounds alone")

    def for_c(function, size):
        return Function(lambda x, out: np.copyto(as_array(out, [size]), function(as_array(x, [problem.n]))))

    x, f, g = problem.x0.copy(), for_c(problem.objective, 1), for_c(problem.gradient, problem.n)
    nit = library.descend(problem.n, x, problem.lower, problem.upper, f, g, tol, max_iter)
    return {"x": x, "nit": nit, "success": nit < max_iter}


solve.handles = {"bounds"}
