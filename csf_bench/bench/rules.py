"""What a record's `protocol` and `referee` mean. A baseline is checked under the rules that made it."""

from dataclasses import dataclass
from functools import cache

from csf_bench.common.defaults import NORMWISE, PROTOCOL, REFEREES
from csf_bench.common.errors import InputError
from csf_bench.records.schema import COUNTS


@dataclass(frozen=True)
class Rules:
    # The solvers' finite differences take steps that follow the variables, and not fixed ones.
    scaled_differences: bool
    # The peers get the sparsity patterns of small problems too, and not full ones.
    small_patterns: bool
    # A peer keeps the fixed variables where it would otherwise have more equalities than variables.
    peers_keep_fixed_variables: bool
    # SLSQP has a tolerance of its own for each of the referee's attempts.
    tolerance_schedule: bool
    # Every run has a seed, and not only one with noise or repeats.
    seeds_every_run: bool
    # In the referee's first attempt, IPOPT's executable relaxes its bounds as it does by default.
    ipopt_keeps_default_path: bool
    # Under noise, each further sample at one x is another point.
    charges_samples: bool
    # A run that its budget stops is judged at the best point by the values that it saw, not the true ones.
    chooses_by_seen_values: bool
    # It has one attempt, since each would have the whole budget.
    has_one_budget: bool
    # COBYQA is not charged when it asks again for the constraints at a point that it has had.
    remembers_constraints: bool
    # A claim that the referee rejects is run again with a tighter tolerance.
    tightens: bool
    # The referee judges the problem as it was scaled, by a test that knows equalities alone.
    is_normwise: bool


@cache
def rules_of(protocol: int, referee: str) -> Rules:
    if referee not in REFEREES:
        raise InputError(f"referee must be one of {', '.join(REFEREES)}")
    if not 1 <= protocol <= PROTOCOL:
        raise InputError(f"protocol must be from 1 to {PROTOCOL}; a higher one needs a newer csf-bench")
    return Rules(
        scaled_differences=protocol >= 2,
        small_patterns=protocol >= 2,
        peers_keep_fixed_variables=protocol >= 2,
        tolerance_schedule=protocol >= 2,
        seeds_every_run=protocol >= 3,
        ipopt_keeps_default_path=protocol >= 3,
        charges_samples=protocol >= 4,
        chooses_by_seen_values=protocol >= 4,
        has_one_budget=protocol >= 4,
        remembers_constraints=protocol >= 4,
        tightens=referee != NORMWISE,
        is_normwise=referee == NORMWISE,
    )


def counts_guarded_under(referee: str) -> tuple[str, ...]:
    """The release that had the normwise test guarded three."""
    return ("iter", "nf", "ng") if referee == NORMWISE else COUNTS
