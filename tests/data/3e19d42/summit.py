"""From here Newton's method goes to the highest point of the circle."""

x0 = [1.2, 0.9]


def objective(x):
    return x[0] + x[1]


def constraints(x):
    return [x[0] ** 2 + x[1] ** 2 - 2]
