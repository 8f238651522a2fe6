"""AMA, SP, TC, PPV, the column scores of the DAG paper's Table 2, and its rank score."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.accuracy import score_kernels as kernels
from pywa.alignment import Alignment, AlignmentLike, as_alignment
from pywa.samples import Batch, as_samples, pack_masks


class Accuracy(NamedTuple):
    """Shares from 0 to 1. A share of nothing is 1.

    Attributes
    ----------
    ama
        Of statements, of a residue against another row's residue or gap, those that agree.
    sp
        Of the reference's core residue pairs, those that the test aligns.
    tc
        Of the reference's core columns of two or more residues, those that the test keeps together.
    ppv
        Of the test's residue pairs, those that the reference aligns.
    c
        Of the reference's columns, those that the test has, with their gap positions.
    cplus
        The same without gap positions.
    modeller_c
        Of the test's columns, those that the reference has, with their gap positions.
    modeller_cplus
        The same without gap positions.
    """

    ama: float
    sp: float
    tc: float
    ppv: float
    c: float
    cplus: float
    modeller_c: float
    modeller_cplus: float


def _share(part: NDArray[np.int64], whole: Any) -> NDArray[np.float64]:
    return np.where(whole > 0, part / np.maximum(whole, 1), 1.0)


def _core_residues(reference: Alignment) -> NDArray[np.bool_]:
    """Return which residues are the core: those in upper case, or all if the whole reference is in lower case."""
    letters = reference.sequences.letters
    is_upper = (letters >= ord("A")) & (letters <= ord("Z"))
    is_lower = letters >= ord("a")
    if not is_upper.any():
        return np.ones(len(letters), bool)
    # `*` and `?` have no case, and follow their column.
    column_of = reference.columns
    has_upper = np.bincount(column_of, is_upper, reference.width) > 0
    has_lower = np.bincount(column_of, is_lower, reference.width) > 0
    is_core_column = has_upper | ~has_lower
    return is_upper | (~is_lower & is_core_column[column_of])


class Reference:
    """A true alignment, ready to score others. `label` names it in errors."""

    def __init__(self, alignment: AlignmentLike, label: str = "the reference") -> None:
        self.alignment = alignment = as_alignment(alignment)
        self.label = label
        column_of = alignment.columns
        is_core = _core_residues(alignment)
        self.truth = kernels.Truth(
            offsets=alignment.sequences.offsets,
            column_of=column_of,
            is_core=is_core.astype(np.uint8),
            masks=pack_masks(alignment.occupied),
            before=alignment.used_before,
            sizes=alignment.occupied.sum(axis=0, dtype=np.int64),
            core_sizes=np.bincount(column_of[is_core], minlength=alignment.width),
        )

    def _score_batch(self, batch: Batch) -> NDArray[np.float64]:
        truth = self.truth
        rows, width = self.alignment.occupied.shape
        used = np.empty(rows, np.int32)
        met = np.empty(rows, np.int32)
        shared = np.zeros((width, 2), np.int64)
        counts = np.zeros((len(batch), kernels.COUNT_KINDS), np.int64)
        kernels.tally(truth, batch.masks, batch.widths, used, met, shared, counts)
        pairs, shared_pairs, core_pairs, shared_gaps, whole_columns, same_residues, same_place = counts.T
        scores = {
            # Each residue makes a statement about each other row, so a pair is stated twice.
            "ama": _share(2 * shared_pairs + shared_gaps, (rows - 1) * len(truth.column_of)),
            "sp": _share(core_pairs, (truth.core_sizes * (truth.core_sizes - 1) // 2).sum()),
            "tc": _share(whole_columns, (truth.core_sizes > 1).sum()),
            "ppv": _share(shared_pairs, pairs),
            "c": _share(same_place, width),
            "cplus": _share(same_residues, width),
            "modeller_c": _share(same_place, batch.widths),
            "modeller_cplus": _share(same_residues, batch.widths),
        }
        return np.stack([scores[name] for name in Accuracy._fields], axis=1)

    def score(self, alignments: Iterable[AlignmentLike]) -> NDArray[np.float64]:
        """Return a row of `Accuracy`'s fields for each alignment. Sequences that the reference lacks are ignored."""
        samples = as_samples(alignments, keep_provenance=False)
        matched = samples.matched_to(self.alignment.sequences, self.label, allow_extra=True)
        return np.concatenate([self._score_batch(batch) for batch in matched.batches])


def rank_scores(scores: NDArray[np.float64], sample_scores: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return, for each score, the share of samples that are strictly worse (equation 21)."""
    ranked = np.sort(sample_scores, axis=0)
    worse = [np.searchsorted(among, own) for among, own in zip(ranked.T, scores.T, strict=True)]
    return np.stack(worse, axis=1) / len(ranked)


def score_accuracy(alignment: AlignmentLike, reference: AlignmentLike) -> Accuracy:
    """Score how well an alignment agrees with a reference.

    Parameters
    ----------
    alignment
        The test. It may hold more sequences than the reference; those are ignored.
    reference
        The truth. Its core is its upper-case residues, or all of them if it has one case.

    Examples
    --------
    >>> pywa.score_accuracy({"a": "ACT", "b": "AT-"}, reference={"a": "ACT", "b": "A-T"}).sp
    0.5
    """
    return Accuracy(*Reference(reference).score([alignment])[0].tolist())
