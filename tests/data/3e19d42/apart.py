"""The line misses the circle."""

x0 = [2.0, 1.0]


def objective(x):
    return x[0] - x[1]


def constraints(x):
    return [x[0] ** 2 + x[1] ** 2 - 1, x[0] + x[1] - 3]
