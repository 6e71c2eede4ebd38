x0 = [2.0, 1.0]


def objective(x):
    return x[0] + 2 * x[1] if x[0] < 1e6 else 1e6


def constraints(x):
    return [x[0] ** 2 + x[1] ** 2 - 5]
