"""The k-mers of a sequence of letter codes, as integers."""

import numpy as np
from numpy.typing import NDArray

# The code of a k-mer that has an ambiguous letter.
NO_KMER = -1


def encode_kmers(codes: NDArray[np.integer], k: int, states: int, stride: int = 1) -> NDArray[np.int64]:
    """Return the k-mer that starts at each position, read as a number in base `states`.

    A k-mer's letters stand `stride` apart. One that has a code of `states` or more is `NO_KMER`.

    >>> encode_kmers(np.array([1, 2, 3, 4, 0, 1]), k=2, states=4).tolist()
    [6, 11, -1, -1, 1]
    """
    count = max(len(codes) - stride * (k - 1), 0)
    digits = codes.astype(np.int64)
    kmers = digits[:count].copy()
    for start in range(stride, stride * k, stride):
        kmers *= states
        kmers += digits[start : start + count]
    is_ambiguous = codes >= states
    if is_ambiguous.any():
        for start in range(0, stride * k, stride):
            kmers[is_ambiguous[start : start + count]] = NO_KMER
    return kmers


def unique_kmers(kmers: NDArray[np.integer]) -> tuple[NDArray[np.integer], NDArray[np.int64]]:
    """Return the k-mers that occur exactly once, sorted, and the position of each."""
    order = np.argsort(kmers)
    ordered = kmers[order]
    differs = np.diff(ordered, prepend=NO_KMER, append=NO_KMER) != 0
    is_unique = differs[:-1] & differs[1:] & (ordered != NO_KMER)
    return ordered[is_unique], order[is_unique]
