"""Random numbers for kernels, alike on every machine and Numba (SplitMix64, Steele et al. 2014)."""

import math

import numpy as np

from gpusketch.runtime.compiling import inner
from gpusketch.runtime.threads import unshared


def new_rng_state(seed: int) -> np.ndarray:
    state = unshared(1, np.uint64)
    state[:] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return state


@inner
def uniform(rng_state: np.ndarray) -> float:
    """Return a number in ``[0, 1)``."""
    rng_state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng_state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return ((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner
def exponential(rng_state: np.ndarray) -> float:
    """Return a number from the exponential distribution of mean 1."""
    return -math.log(1 - uniform(rng_state))
