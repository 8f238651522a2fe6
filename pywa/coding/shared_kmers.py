"""What shared k-mers of bases say, at little cost: who is related, who disagrees on the frame, and where to align."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pywa.coding.frame_kernels import CodonBand
from pywa.coding.genes import Gene, Starts
from pywa.kmers import NO_KMER, unique_kmers
from pywa.pairs.chain_kernels import UNPAIRED, Cells, ChainSpace, best_chain

# A sequence is in doubt if so many of its k-mers, within so many bases, stand in another frame in other sequences.
_DISPUTED_KMERS = 4
_WINDOW = 30
# A wrong frame of this many bases has no stop about once in a hundred, so a shorter one is no proof.
_SHORT = 300
# One changed codon breaks 13 k-mers in a row. Two frameshifts that are 3 codons apart break more than this.
_LONGEST_UNBACKED = 18
# A smaller table is filled whole. In a larger one the path may stray so many codons from the anchors.
_WHOLE_TABLE_CELLS = 1 << 16
_MARGIN = 30


class FrameVotes:
    """How often each k-mer stands in each frame, among genes that are read from their first base."""

    def __init__(self, genes: Sequence[Gene]) -> None:
        keys = np.sort(np.concatenate([self._keys_of(gene) for gene in genes]))
        keys = keys[np.searchsorted(keys, 0) :]
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        # The last key is one that no k-mer has, so that every search finds something.
        self._keys = np.append(keys[firsts], np.iinfo(np.int32).max).astype(np.int32)
        self._votes = np.append(np.diff(firsts, append=len(keys)), 0)
        is_disputed = np.zeros(len(self._keys), bool)
        for step in (1, 2):
            is_same_kmer = self._keys[step:] // 3 == self._keys[:-step] // 3
            is_disputed[step:] |= is_same_kmer & (self._votes[:-step] >= self._votes[step:])
            is_disputed[:-step] |= is_same_kmer & (self._votes[step:] >= self._votes[:-step])
        self._disputed = np.append(self._keys[is_disputed], self._keys[-1])

    @staticmethod
    def _keys_of(gene: Gene) -> NDArray[np.int32]:
        return 3 * gene.kmers + np.arange(len(gene.kmers), dtype=np.int32) % 3

    def disputes(self, gene: Gene) -> bool:
        """Return whether a stretch of the gene's k-mers stands as often in another frame."""
        keys = self._keys_of(gene)
        places = np.flatnonzero(self._disputed[np.searchsorted(self._disputed, keys)] == keys)
        return bool((places[_DISPUTED_KMERS - 1 :] - places[: 1 - _DISPUTED_KMERS] < _WINDOW).any())

    def backed(self, gene: Gene, least: int) -> NDArray[np.int64]:
        """Return the places of the gene's k-mers that have so many votes in its frame."""
        keys = self._keys_of(gene)
        found = np.searchsorted(self._keys, keys)
        return np.flatnonzero((self._keys[found] == keys) & (self._votes[found] >= least))

    def doubts(self, gene: Gene) -> bool:
        """Return whether a voter's frame is disputed, or it is short and no other confirms it."""
        return self.disputes(gene) or (len(gene) < _SHORT and not len(self.backed(gene, least=2)))

    def confirms(self, gene: Gene) -> bool:
        """Return whether a gene that did not vote has the voters' k-mers in frame all along, whatever its stops."""
        bounds = np.concatenate([[0], self.backed(gene, least=1), [len(gene.kmers)]])
        return len(gene) % 3 == 0 and len(bounds) > 2 and bool(np.diff(bounds).max() <= _LONGEST_UNBACKED)


class KmerIndex:
    """Counts the k-mers that a gene shares with each of some others."""

    def __init__(self, genes: Sequence[Gene]) -> None:
        distinct = [np.unique(gene.kmers[gene.kmers != NO_KMER]) for gene in genes]
        kmers = np.concatenate(distinct)
        order = np.argsort(kmers)
        self._count = len(genes)
        self._kmers = kmers[order]
        self._owners = np.repeat(np.arange(len(genes)), [len(own) for own in distinct])[order]

    def shared_with(self, gene: Gene) -> NDArray[np.int64]:
        kmers = np.unique(gene.kmers)
        first = np.searchsorted(self._kmers, kmers)
        counts = np.searchsorted(self._kmers, kmers, side="right") - first
        hits = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return np.bincount(self._owners[hits], minlength=self._count)


def _anchors(gene: Gene, relative: Gene) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Return the longest chain of shared k-mers, as places in each gene. A k-mer counts if the next is shared too."""
    own_kmers, own_places = unique_kmers(gene.kmers)
    other_kmers, other_places = unique_kmers(relative.kmers)
    _, own, other = np.intersect1d(own_kmers, other_kmers, assume_unique=True, return_indices=True)
    partners = np.full(len(gene), UNPAIRED, np.int32)
    partners[own_places[own]] = other_places[other]
    rows = np.flatnonzero((partners[:-1] != UNPAIRED) & (np.diff(partners) == 1)).astype(np.int32)
    cells = Cells(rows, partners[rows], gains=np.ones(len(rows), np.float32))
    width = len(relative)
    space = ChainSpace(np.empty(width + 1), np.empty(width + 1, np.int32), np.empty(len(rows)), np.empty_like(rows))
    best_chain(cells, width, space, partners)
    places = np.flatnonzero(partners != UNPAIRED)
    return places, partners[places]


def band_of(gene: Gene, relative: Gene, starts: Starts) -> CodonBand:
    """Return the cells to fill: the rectangle from each anchor to the next, with a margin."""
    width = len(starts) + 1
    places = codons = np.empty(0, np.int64)
    if len(gene) * width > _WHOLE_TABLE_CELLS:
        places, partners = _anchors(gene, relative)
        codons = np.searchsorted(starts, partners)
    corners = np.concatenate([[0], codons, [width]])
    passed = np.searchsorted(places, np.arange(len(gene) + 1))
    low = np.maximum(corners[passed] - _MARGIN, 0).astype(np.int32)
    high = np.minimum(corners[passed + 1] + _MARGIN, width).astype(np.int32)
    return CodonBand(low, high, offsets=np.concatenate([[0], np.cumsum(high - low, dtype=np.int64)]))
