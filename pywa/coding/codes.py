"""Tells which genetic code fits a family, where the given one leaves its genes full of stops."""

from collections.abc import Sequence
from statistics import median

import numpy as np
from numpy.typing import NDArray

from pywa.coding.genes import Gene, Starts, spread, stop_codons
from pywa.coding.orfs import orfs_of

# A code for each usual set of stop codons, those with more stops first: of two that fit, the stricter fits better.
USUAL_CODES = (2, 1, 5, 15, 6, 14)
# A code is named if stops that fall at random would be only those that it reassigns less often than this.
_CHANCE = 0.04
PANEL = 6
# The log odds by which another code's ORFs must be less likely by chance, for the flanks to be sought under it.
_LONGER_ORFS = 3.0
# What is added to them if it leaves the sequences open from end to end.
_OPEN_ROWS = 2.5


def orf_surprise(gene: Gene) -> float:
    """Return minus the log of the chance that a stretch as long as the gene's best ORF has no stop."""
    return orfs_of(gene)[0].weight * float(gene.is_stop[gene.codons].mean())


def stops_for_orfs(genes: Sequence[Gene]) -> NDArray[np.bool_]:
    """Return the stop codons to seek ORFs by: the genes' own, unless another code makes the ORFs much longer."""
    given = genes[0].is_stop
    panel = [gene for gene in spread(genes, PANEL) if len(gene.codons)]
    if 2 * sum(bool(gene.open_frames) for gene in panel) >= len(panel):
        return given

    def gain(code: int) -> float:
        pairs = [(gene, Gene(gene.bases, stop_codons(code))) for gene in panel]
        if median(orfs_of(new)[0].weight - orfs_of(old)[0].weight for old, new in pairs) <= 0:
            return 0
        opens = median(bool(new.open_frames) for _, new in pairs)
        return median(orf_surprise(new) - orf_surprise(old) for old, new in pairs) + _OPEN_ROWS * opens

    best = max(USUAL_CODES, key=gain)
    return stop_codons(best) if gain(best) > _LONGER_ORFS else given


def better_code(genes: Sequence[Gene], frames: Sequence[Starts]) -> int | None:
    """Return a code that removes the inner stops, if half of the genes have some, and too many to be chance."""
    inner = [gene.codons[starts[:-1]] for gene, starts in zip(genes, frames, strict=True)]
    given = genes[0].is_stop

    def counts(is_stop: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.array([np.count_nonzero(is_stop[codons]) for codons in inner])

    now = counts(given)
    if 2 * np.count_nonzero(now) < len(genes):
        return None
    for code in USUAL_CODES:
        left = counts(stop_codons(code))
        if 4 * np.count_nonzero(left) > np.count_nonzero(now):
            continue
        # Relatives share their stops, so those of one gene are all the independent evidence that is sure.
        reassigned = (given & ~stop_codons(code)).sum() / given.sum()
        if reassigned ** now[left == 0].max() < _CHANCE:
            return code
    return None


def code_hint(code: int) -> str:
    """Return advice that names the code, and others that the sequences cannot tell from it."""
    from Bio.Data.CodonTable import unambiguous_dna_by_id

    def names(like: int) -> str:
        same = [number for number in unambiguous_dna_by_id if np.array_equal(stop_codons(number), stop_codons(like))]
        return " or ".join(f"{number} ({unambiguous_dna_by_id[number].names[0]})" for number in same[:3])

    hint = f"check --genetic-code: these stop codons are amino acids under code {names(code)}"
    return f"{hint}, which fits best, and under {names(5)}" if code == 2 else hint
