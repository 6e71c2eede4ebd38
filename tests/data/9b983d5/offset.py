from pathlib import Path

OFFSET = float(Path(__file__).with_name("offset.txt").read_text(encoding="utf-8"))
x0 = [2.0, 1.0]


def objective(x):
    return x[0] + x[1] + OFFSET


def constraints(x):
    return [x[0] ** 2 + x[1] ** 2 - 2]
