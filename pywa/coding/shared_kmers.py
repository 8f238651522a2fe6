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
# A smaller table is filled whole. In a larger one the path may stray so many codons from the anchors.
_WHOLE_TABLE_CELLS = 1 << 18
_MARGIN = 30


def in_doubt(genes: Sequence[Gene]) -> NDArray[np.bool_]:
    """Of genes that look clean, those whose frame the others dispute, and short ones whose frame none confirms."""
    sizes = [len(gene.kmers) for gene in genes]
    kmers = np.concatenate([gene.kmers for gene in genes])
    phases = np.concatenate([np.arange(size) % 3 for size in sizes])
    distinct, kmer_of = np.unique(kmers, return_inverse=True)
    votes = np.bincount(3 * kmer_of + phases, minlength=3 * len(distinct)).reshape(-1, 3)
    votes[distinct == NO_KMER] = 0
    agreeing = votes[kmer_of, phases]  # with the k-mer itself
    rivals = np.maximum(votes[kmer_of, (phases + 1) % 3], votes[kmer_of, (phases + 2) % 3])
    bounds = np.cumsum(sizes)[:-1]
    disputed = np.split((rivals >= agreeing) & (rivals > 0), bounds)
    confirmed = np.split(agreeing > 1, bounds)
    doubts = []
    for gene, against, backed in zip(genes, disputed, confirmed, strict=True):
        places = np.flatnonzero(against)
        spans = places[_DISPUTED_KMERS - 1 :] - places[: 1 - _DISPUTED_KMERS]
        doubts.append((spans < _WINDOW).any() or (len(gene) < _SHORT and not backed.any()))
    return np.array(doubts, bool)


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
    """The places in each of the longest chain of shared k-mers. A k-mer counts if the next is shared too."""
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
    """The cells to fill: the rectangle from each anchor to the next, with a margin."""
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
