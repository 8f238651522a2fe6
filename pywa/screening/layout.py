"""Puts the samples of each block side by side, and the rows that were set aside after them."""

import numpy as np
from numpy.typing import NDArray

from pywa.errors import LimitError
from pywa.samples import Batch, pack_masks, unpack_masks, word_count

# Rows set aside may add any number of cells while they add no more than so many lengths of the family to its width.
_MOST_LENGTHS = 10
_MOST_CELLS = 100_000_000


class AsideLayout:
    """Each residue of a row that was set aside has a column of its own."""

    def __init__(self, lengths: NDArray[np.int32], blocks: list[list[int]]) -> None:
        self._blocks = blocks
        self._row_count = len(lengths)
        aside = np.ones(len(lengths), bool)
        for block in blocks:
            aside[block] = False
        added = int(lengths[aside].sum())
        if added * len(lengths) > _MOST_CELLS and added > _MOST_LENGTHS * int(lengths[~aside].max()):
            raise LimitError(
                f"the {aside.sum():,} sequences that were set aside would add {added:,} columns to {len(lengths):,} "
                f"rows, past the limit of {_MOST_CELLS:,} cells. Turn reversed ones with --orient, remove the others, "
                "or align them all with --no-screen."
            )
        owners = np.repeat(np.flatnonzero(aside), lengths[aside])
        words, bits = np.divmod(owners, 64)
        self._tail = np.zeros((added, word_count(len(lengths))), np.uint64)
        self._tail[np.arange(added), words] = np.uint64(1) << bits.astype(np.uint64)

    def sample(self, parts: list[Batch]) -> Batch:
        """Return a sample of the whole family, from one of each block."""
        if len(self._blocks[0]) == self._row_count:
            return parts[0]
        masks = []
        for block, part in zip(self._blocks, parts, strict=True):
            occupied = np.zeros((self._row_count, len(part.masks)), bool)
            occupied[block] = unpack_masks(part.masks, len(block))
            masks.append(pack_masks(occupied))
        joined = np.concatenate([*masks, self._tail])
        return Batch(joined, np.array([len(joined)], np.int64))
