"""SplitMix64 for kernels: hashing, and random numbers whose whole state is one word."""

import numpy as np

from pywa.jit import Words, device

# 2^64 over the golden ratio: its multiples are spread evenly over the words.
GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@device
def mix(value: np.uint64) -> np.uint64:
    """A one-to-one map under which each bit of the result depends on every bit of the value."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@device
def uniform(state: Words) -> float:
    """A number in [0, 1); advances `state[0]`."""
    state[0] += GOLDEN
    return np.int64(mix(state[0]) >> np.uint64(11)) / 2.0**53  # the top 53 bits fill a double
