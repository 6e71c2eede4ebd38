"""Random parameter sets for Algorithm 3, from the ranges that the paper allows."""

import numpy as np

# Uniform over the paper's range. The ends of (0, 1) are left out, where a ratio test accepts all or nothing.
UNIFORM = {
    "eta1": (0.01, 0.9),
    "eta2": (0.01, 0.9),
    "xi": (0.1, 0.99),
    "alpha1": (0.0, 1.0),
    "alpha2": (0.0, 1.0),
    "v1": (0.251, 0.75),
    "v2": (1.0, 1.249),
    "v3": (1.25, 2.0),
}
# Uniform in the logarithm, where the paper gives no scale.
LOGARITHMIC = {"delta0": (0.1, 100.0), "eta3": (1e-6, 0.99), "mu": (0.01, 100.0)}
NORMAL_STEPS = ("byrd-omojokun", "vardi")


def parameter_sets(count: int, seed: int) -> list[dict[str, str]]:
    """The first sets are the same whatever the count. The two normal steps take turns."""
    # RandomState, because NumPy promises that its stream never changes.
    random = np.random.RandomState(seed)
    return [
        {name: f"{random.uniform(*ends):.4g}" for name, ends in UNIFORM.items()}
        | {name: f"{np.exp(random.uniform(*np.log(ends))):.4g}" for name, ends in LOGARITHMIC.items()}
        | {"normal_step": NORMAL_STEPS[index % 2]}
        for index in range(count)
    ]
