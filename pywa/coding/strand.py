"""Tells whether a family of coding sequences is given on the antisense strand, as a genome may have it."""

from collections.abc import Sequence
from statistics import median

import numpy as np

from pywa.coding.codes import PANEL, orf_surprise, stops_for_orfs
from pywa.coding.genes import UNKNOWN_BASE, Gene, spread

# The antisense strand of a true gene often has a long ORF too. So the other strand's must be so many times as
# surprising, and by so many nats more.
_LEAST_RATIO, _LEAST_ODDS = 2, 4.5
_COMPLEMENT = np.array([3, 2, 1, 0, UNKNOWN_BASE], np.uint8)


def _surprise(genes: list[Gene]) -> float:
    """Return the median surprise at the genes' best ORFs, under the genetic code that suits them."""
    is_stop = stops_for_orfs(genes)
    return median(orf_surprise(Gene(gene.bases, is_stop)) for gene in genes)


def is_antisense(rows: Sequence[str], genetic_code: int) -> bool:
    """Return whether rows that are all on one strand have a far longer ORF on the other."""
    genes = [Gene.of(row, genetic_code) for row in spread(rows, PANEL)]
    genes = [gene for gene in genes if gene.is_readable]
    if 2 * sum(bool(gene.open_frames) or gene.is_complete_cds for gene in genes) >= len(genes):
        return False
    turned = [Gene(_COMPLEMENT[gene.bases[::-1]], gene.is_stop) for gene in genes]
    own = _surprise(genes)
    return _surprise(turned) > max(_LEAST_RATIO * own, own + _LEAST_ODDS)
