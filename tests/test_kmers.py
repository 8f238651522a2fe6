"""The k-mer encoder, against k-mers that are spelled out one at a time."""

from collections import Counter

import numpy as np
import pytest

from pywa.kmers import NO_KMER, encode_kmers, unique_kmers


@pytest.mark.parametrize("states, k, stride", [(4, 1, 1), (4, 3, 1), (4, 11, 1), (20, 2, 3), (20, 9, 3), (5, 3, 2)])
@pytest.mark.parametrize("length", [0, 2, 3, 90])
def test_kmers_are_numbers_in_the_alphabets_base(states, k, stride, length):
    random = np.random.default_rng(length)
    codes = np.where(random.random(length) < 0.05, states, random.integers(states, size=length)).astype(np.uint8)
    spelled = [codes[start::stride][:k].tolist() for start in range(length)]
    expected = [
        NO_KMER if states in kmer else sum(code * states**power for power, code in enumerate(reversed(kmer)))
        for kmer in spelled
        if len(kmer) == k
    ]
    kmers = encode_kmers(codes, k, states, stride)
    assert kmers.tolist() == expected
    once = sorted(kmer for kmer, count in Counter(expected).items() if count == 1 and kmer != NO_KMER)
    assert [part.tolist() for part in unique_kmers(kmers)] == [once, [expected.index(kmer) for kmer in once]]
