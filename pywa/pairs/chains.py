"""The best set of matches that can all be in one pairwise alignment."""

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.pairs.engine import Matches
from pywa.progressive import merge_kernels as kernels
from pywa.sequences import Sequences


def chain_space(width: int, cells: int) -> kernels.ChainSpace:
    return kernels.ChainSpace(
        np.empty(width + 1), np.empty(width + 1, np.int32), np.empty(cells), np.empty(cells, np.int32)
    )


def best_chain(matches: Matches, x_length: int, y_length: int) -> tuple[float, NDArray[np.int32]]:
    """The greatest sum of values, and each row's partner or -1. On posteriors, this is maximum expected accuracy."""
    partners = np.empty(x_length, np.int32)
    return kernels.best_chain(
        kernels.Cells(*matches), y_length, chain_space(y_length, len(matches.rows)), partners
    ), partners


def expected_accuracy(matches: Matches, x_length: int, y_length: int) -> float:
    """The right pairs that the best chain is expected to have, over the shorter length."""
    return best_chain(matches, x_length, y_length)[0] / max(min(x_length, y_length), 1)


def pairwise_alignment(pair: Sequences, partners: NDArray[np.int32]) -> Alignment:
    """Between two matches, x's unaligned residues go before y's."""
    is_paired = partners >= 0
    y_alone = np.ones(pair.lengths[1], bool)
    y_alone[partners[is_paired]] = False
    y_alone_before = np.append(0, np.cumsum(y_alone))
    x_columns = np.arange(len(partners)) + y_alone_before[np.maximum.accumulate(partners) + 1]
    occupied = np.zeros((2, len(partners) + y_alone_before[-1]), bool)
    occupied[0, x_columns] = True
    occupied[1] = ~occupied[0]
    occupied[1, x_columns[is_paired]] = True
    return Alignment(pair, occupied)
