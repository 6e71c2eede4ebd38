x0, bounds = [2e-7], [(1e-9, 1e-6)]


def objective(x):
    return ((x[0] - 8e-7) * 1e7) ** 2
