"""The distances over which the functions change, measured where their slopes leave that in doubt."""

import numpy as np

from csf_bench.common.arrays import EPSILON, Vector, probe_vector
from csf_bench.common.differences.scaled import inward
from csf_bench.frontends.pipeline.given import Given

# A length is searched for in steps of this factor, and for at most this many variables.
LENGTH_FACTOR, MOST_MEASURED = 30.0, 50
# A variable's scale is right if it changes the functions within this factor of what all of them do.
BALANCE = 1e4
# A function is smooth along a step if a parabola fits it to this share.
SMOOTH = 0.1
# A kink is looked for along these shares of the size of x.
ACROSS = (1e-3, 1e-4)
# A change below this share of a function's terms may be its rounding error.
NOISY = 1e-12


def natural_length(given: Given, x: Vector, first: float = 1e-4) -> float:
    """Where x gives no size: the distance over which the functions bend, or a constraint is met."""
    values, heights = given.all_values(x), given.heights(x)
    widest = float((given.upper - given.lower).max()) or 1.0
    lengths, length = np.full(values.size, np.nan), min(first, 1e-4 * widest)
    shrinks = None
    for _ in range(6):
        one, two = _changes(given, x, np.full(x.size, length), 2)
        floor = 1e3 * EPSILON * (np.abs(values) + np.abs(two))
        slope, bend = np.abs(2 * one - two / 2), np.abs(two / 2 - one)
        straight = np.where((slope > floor) & (heights > 0), heights / slope, np.inf)
        straight[0] = np.inf
        curved = np.where(bend > floor, np.maximum(slope / bend, np.sqrt(heights / bend)), np.inf)
        # A parabola with its vertex here, and at zero, has no length.
        if (heights == 0).all() and (slope < 0.01 * bend).all():
            break
        # A step can measure a length only if it is far shorter than that length.
        is_long = ~(curved > 100) | ~np.isfinite(one + two)
        reaches = length * np.minimum(straight, curved)
        lengths = np.where(np.isnan(lengths) & ~is_long & np.isfinite(reaches), reaches, lengths)
        if shrinks is None:
            shrinks = bool(is_long.any())
        if not ((is_long & np.isnan(lengths)).any() if shrinks else np.isnan(lengths).all()):
            break
        length *= 1e-3 if shrinks else 1e3
    known = np.sort(lengths[~np.isnan(lengths)])
    if not known.size:
        return widest if widest < np.inf else 1.0
    found = min(known.item(known.size // 2), widest)
    # At an inflection the bend shows too little along so short a step.
    is_doubtful = found > 1e7 * length and first == 1e-4
    return natural_length(given, x, 1e-2 * (found * length) ** 0.5) if is_doubtful else found


def smooth_lengths(given: Given, x: Vector, steps: Vector) -> Vector:
    """Where the functions are not smooth along a variable's step, the far shorter scale on which they are."""
    lengths = np.full(x.size, np.inf)
    if x.size > MOST_MEASURED or (x.size > 1 and _is_smooth(given, x, steps)):
        return lengths
    for index in np.flatnonzero(x * steps):
        step = np.where(np.arange(x.size) == index, steps, 0.0)
        while step[index] > 1e3 * EPSILON * abs(x[index]):
            if (verdict := _is_smooth(given, x, step)) is not False:
                if verdict and step[index] < steps[index]:
                    lengths[index] = LENGTH_FACTOR * step[index]
                break
            step /= LENGTH_FACTOR
    return lengths


def _is_smooth(given: Given, x: Vector, steps: Vector) -> bool | None:
    """None if no function changes beyond its noise."""
    one, two, three = changes = _changes(given, x, steps, 3)
    largest = np.abs(changes).max(axis=0)
    noise = 1e3 * EPSILON * np.abs(given.all_values(x)) + 30 * given.noise(x)
    if (largest <= noise).all():
        return None
    return bool((np.abs(three - 3 * two + 3 * one) < SMOOTH * largest + noise + 1e-300).all())


def has_a_kink(given: Given, x: Vector, sizes: Vector) -> bool:
    """Across a kink a second difference shrinks in step with its length, and not with its square."""
    room = np.minimum(x - given.lower, given.upper - x)
    way, values = np.where(room > ACROSS[0] * sizes, sizes * probe_vector(x.size), 0.0), given.all_values(x)
    long, short = (
        np.abs(given.all_values(x + share * way) + given.all_values(x - share * way) - 2 * values)
        for share in ACROSS
    )
    is_clear = short > NOISY * given.terms(x, sizes) + 10 * given.noise(x)
    return bool((is_clear & (5 * short < long) & (long < 30 * short)).any())


def balanced(given: Given, x: Vector, sizes: Vector, magnitudes: Vector) -> Vector:
    """Mends the sizes that were guesses: slopes tell nothing of a variable at its minimum, or near zero."""
    doubtful = np.flatnonzero((given.x0 == 0) | (sizes > LENGTH_FACTOR * magnitudes))
    if not 0 < doubtful.size <= MOST_MEASURED:
        return sizes
    noise = 1e3 * EPSILON * np.abs(given.all_values(x)) + 10 * given.noise(x)
    usual, sizes = np.abs(_changes(given, x, 1e-2 * np.minimum(sizes, magnitudes), 1)[0]), sizes.copy()
    if not (is_telling := usual > noise).any():
        return sizes
    for index in doubtful:
        lengths, factor = np.where(np.arange(x.size) == index, sizes, 0.0), 0.0
        for _ in range(15):
            changes = np.abs(_changes(given, x, 1e-2 * lengths, 1)[0])
            shares = np.where(is_telling & ~(changes <= noise), changes / usual, 0.0)
            # A constraint whose terms all happen to be tiny must not shorten it.
            wanted = (
                LENGTH_FACTOR
                if shares.max() < 1 / BALANCE
                else 1 / LENGTH_FACTOR
                if shares[0] > BALANCE
                else 1.0
            )
            if np.isfinite(shares).all() and (wanted == 1 or wanted * factor == 1):
                sizes[index] = max(lengths[index], magnitudes[index])
            if wanted == 1 or factor not in (0, wanted):
                break
            lengths, factor = wanted * lengths, wanted
    return sizes


def falling_lengths(given: Given, x: Vector, direction: Vector) -> Vector:
    """How far each variable moves before f stops falling along the direction; zero if it never does."""
    step, lowest = direction / np.abs(direction).max() * (np.abs(x).max() or 1.0), given.value(x)
    for _ in range(14):
        if not (value := given.value(np.clip(x + step, given.lower, given.upper))) <= lowest:
            return np.abs(step) / 3
        step, lowest = 10 * step, value
    return np.zeros(x.size)


def _changes(given: Given, x: Vector, lengths: Vector, count: int) -> np.ndarray:
    """The values of f and c after each of some equal steps of about these lengths."""
    values, step = given.all_values(x), inward(x, count * lengths, given.lower, given.upper) / count
    places = (np.clip(x + (1 + taken) * step, given.lower, given.upper) for taken in range(count))
    return np.array([given.all_values(place) - values for place in places])
