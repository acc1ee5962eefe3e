"""A random generator whose state is an array, so that each search owns its own.

SplitMix64 (Steele, Lea and Flood 2014).
"""

import numpy as np

from routeproof.kernels.jit import Array, inline


def new_rng(*seeds: int) -> Array:
    """The state, shape (1,), for a tuple of non-negative seeds."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inline
def uniform(rng: Array) -> float:
    """A number in [0, 1)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Array, limit: float) -> int:
    """A whole number in [0, limit)."""
    return int(uniform(rng) * limit)
