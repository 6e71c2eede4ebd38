"""The barrier parameter: it falls as Fiacco and McCormick have it, and rises if it has fallen too soon."""

from math import sqrt

from csf_bench.method.barrier.model import OptimalityError

# μ falls once the error E_μ is within CENTRED times μ; in a cautious run, WELL_CENTRED times.
CENTRED, WELL_CENTRED = 100.0, 10.0
# No product of a gap and its multiplier may be below this share of μ. One collapses where a step has
# run into a limit, and a lower μ would then let the iterates settle on it.
LEAST_PRODUCT = 0.1
# μ then falls to this share of itself, or to μ^1.5 if that is less.
SHARE = 0.2
# After E_μ has been over LARGE_ERROR_OVER_MU times a small μ for so many iterates, μ is multiplied by RISE.
LARGE_ERROR_OVER_MU, ITERATES_BEFORE_RISE, RISE = 1e4, 10, 100.0


class MuSchedule:
    def __init__(self, unit: float, is_cautious: bool) -> None:
        self._unit, self._centred = unit, WELL_CENTRED if is_cautious else CENTRED
        self._far_iterates = 0

    def at_iterate(self, mu: float, error: OptimalityError, least: float) -> float:
        """With too small a μ the iterates crawl along the limits."""
        mu = self.lowered(mu, error, least)
        self._far_iterates = (
            self._far_iterates + 1 if error(mu) > LARGE_ERROR_OVER_MU * mu / self._unit else 0
        )
        if self._far_iterates < ITERATES_BEFORE_RISE or mu > self._unit / LARGE_ERROR_OVER_MU:
            return mu
        self._far_iterates = 0
        return RISE * mu

    def lowered(self, mu: float, error: OptimalityError, least: float, model_error: float = 0.0) -> float:
        while mu > least and self._is_centred(mu, error, model_error):
            mu = max(least, mu * min(SHARE, sqrt(mu / self._unit)))
        return mu

    def _is_centred(self, mu: float, error: OptimalityError, model_error: float) -> bool:
        is_near = error(mu) + model_error <= self._centred * mu / self._unit
        # With a small μ, as in a warm start, the limits that hold have long been chosen.
        return is_near and (
            error.least_product >= LEAST_PRODUCT * mu or mu <= self._unit / LARGE_ERROR_OVER_MU
        )
