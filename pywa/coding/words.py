"""What shared words of bases say, at little cost: who is related, who disagrees on the frame, and where to align."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pywa.coding.frame_kernels import Band
from pywa.coding.genes import NO_WORD, Gene, Starts
from pywa.pairs.chain_kernels import UNPAIRED, Cells, ChainSpace, best_chain

# A sequence is in doubt if so many of its words, within so many bases, stand in another frame in other sequences.
_DISPUTED_WORDS = 4
_WINDOW = 30
# A wrong frame of this many bases has no stop about once in a hundred, so a shorter one is no proof.
_SHORT = 300
# A smaller table is filled whole. In a larger one the path may stray so many codons from the anchors.
_WHOLE_TABLE_CELLS = 1 << 18
_MARGIN = 30


def in_doubt(genes: Sequence[Gene]) -> NDArray[np.bool_]:
    """Of genes that look clean, those whose frame the others dispute, and short ones whose frame none confirms."""
    sizes = [len(gene.words) for gene in genes]
    words = np.concatenate([gene.words for gene in genes])
    phases = np.concatenate([np.arange(size) % 3 for size in sizes])
    distinct, word_of = np.unique(words, return_inverse=True)
    votes = np.bincount(3 * word_of + phases, minlength=3 * len(distinct)).reshape(-1, 3)
    votes[distinct == NO_WORD] = 0
    agreeing = votes[word_of, phases]  # with the word itself
    rivals = np.maximum(votes[word_of, (phases + 1) % 3], votes[word_of, (phases + 2) % 3])
    bounds = np.cumsum(sizes)[:-1]
    disputed = np.split((rivals >= agreeing) & (rivals > 0), bounds)
    confirmed = np.split(agreeing > 1, bounds)
    doubts = []
    for gene, against, backed in zip(genes, disputed, confirmed, strict=True):
        places = np.flatnonzero(against)
        spans = places[_DISPUTED_WORDS - 1 :] - places[: 1 - _DISPUTED_WORDS]
        doubts.append((spans < _WINDOW).any() or (len(gene) < _SHORT and not backed.any()))
    return np.array(doubts, bool)


class WordIndex:
    """Counts the words that a gene shares with each of some others."""

    def __init__(self, genes: Sequence[Gene]) -> None:
        distinct = [np.unique(gene.words[gene.words != NO_WORD]) for gene in genes]
        words = np.concatenate(distinct)
        order = np.argsort(words)
        self._count = len(genes)
        self._words = words[order]
        self._owners = np.repeat(np.arange(len(genes)), [len(own) for own in distinct])[order]

    def shared_with(self, gene: Gene) -> NDArray[np.int64]:
        words = np.unique(gene.words)
        first = np.searchsorted(self._words, words)
        counts = np.searchsorted(self._words, words, side="right") - first
        hits = np.repeat(first - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
        return np.bincount(self._owners[hits], minlength=self._count)


def _single_words(gene: Gene) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """The words that occur once, and their places."""
    words, places, counts = np.unique(gene.words, return_index=True, return_counts=True)
    is_single = (counts == 1) & (words != NO_WORD)
    return words[is_single], places[is_single]


def _anchors(gene: Gene, relative: Gene) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The places in each of the longest chain of shared words. A word counts if the next is shared too."""
    own_words, own_places = _single_words(gene)
    other_words, other_places = _single_words(relative)
    _, own, other = np.intersect1d(own_words, other_words, assume_unique=True, return_indices=True)
    partners = np.full(len(gene), UNPAIRED, np.int32)
    partners[own_places[own]] = other_places[other]
    rows = np.flatnonzero((partners[:-1] != UNPAIRED) & (np.diff(partners) == 1)).astype(np.int32)
    cells = Cells(rows, partners[rows], gains=np.ones(len(rows), np.float32))
    width = len(relative)
    space = ChainSpace(np.empty(width + 1), np.empty(width + 1, np.int32), np.empty(len(rows)), np.empty_like(rows))
    best_chain(cells, width, space, partners)
    places = np.flatnonzero(partners != UNPAIRED)
    return places, partners[places]


def band_of(gene: Gene, relative: Gene, starts: Starts) -> Band:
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
    return Band(low, high, offsets=np.concatenate([[0], np.cumsum(high - low, dtype=np.int64)]))
