"""Streams of alignments of one set of sequences, as packed columns."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment, AlignmentLike, as_alignment
from pywa.arguments import is_series, wrong_type
from pywa.errors import InputError
from pywa.provenance import HasProvenance, Provenance
from pywa.resources import one_blas_thread
from pywa.sequences import Sequences

log = logging.getLogger(__name__)

_BITS = 1 << np.arange(8, dtype=np.uint8)


def word_count(rows: int) -> int:
    """The 64-bit words in a column's mask."""
    return (rows + 63) // 64


def byte_count(rows: int) -> int:
    """The bytes in a column's mask, as files store it."""
    return (rows + 7) // 8


def widen_masks(packed: NDArray[np.uint8], rows: int) -> NDArray[np.uint64]:
    """Masks in words, from masks in as few bytes as hold them."""
    padded = np.zeros((len(packed), 8 * word_count(rows)), np.uint8)
    padded[:, : packed.shape[1]] = packed
    return padded.view(np.uint64)


def narrow_masks(masks: NDArray[np.uint64], rows: int) -> NDArray[np.uint8]:
    return masks.view(np.uint8)[:, : byte_count(rows)]


def pack_masks(occupied: NDArray[np.bool_]) -> NDArray[np.uint64]:
    """Return a bit mask of the occupied rows for each column.

    This works along the rows, as they lie in memory. `np.packbits` across them takes several times as long.
    """
    rows, width = occupied.shape
    cells = occupied.view(np.uint8)
    whole, rest = divmod(rows, 8)
    packed = np.zeros((width, 8 * word_count(rows)), np.uint8)
    packed[:, :whole] = np.einsum("abw,b->aw", cells[: 8 * whole].reshape(whole, 8, width), _BITS).T
    if rest:
        packed[:, whole] = np.einsum("bw,b->w", cells[8 * whole :], _BITS[:rest])
    return packed.view(np.uint64)


def unpack_masks(masks: NDArray[np.uint64], rows: int) -> NDArray[np.bool_]:
    """Return the occupied cells, with each row in one piece in memory."""
    by_byte = np.ascontiguousarray(narrow_masks(masks, rows).T)
    bits = by_byte[:, None, :] & _BITS[:, None]
    return bits.astype(bool).reshape(8 * len(by_byte), len(masks))[:rows]


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive samples: the masks of all their columns, and each one's width."""

    masks: NDArray[np.uint64]
    widths: NDArray[np.int64]

    @classmethod
    def of(cls, occupied: NDArray[np.bool_]) -> "Batch":
        masks = pack_masks(occupied).compress(occupied.any(axis=0), axis=0)
        return cls(masks, np.array([len(masks)], np.int64))

    @classmethod
    def join(cls, batches: "list[Batch]") -> "Batch":
        return cls(np.concatenate([b.masks for b in batches]), np.concatenate([b.widths for b in batches]))

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """Where each sample's columns start, and the total."""
        return np.concatenate([[0], np.cumsum(self.widths)])

    def select(self, keep: NDArray[np.bool_]) -> "Batch":
        return self if keep.all() else Batch(self.masks[np.repeat(keep, self.widths)], self.widths[keep])

    def with_rows(self, rows: NDArray[np.int32], row_count: int) -> "Batch":
        """Keep `rows` of the `row_count`, in that order."""
        masks = pack_masks(unpack_masks(self.masks, row_count)[rows])
        used = masks.any(axis=1)
        used_before = np.concatenate([[0], np.cumsum(used)])
        return Batch(masks[used], np.diff(used_before[self.starts]))


@dataclass(frozen=True)
class Replay:
    """Batches that `make` gives anew for each pass, so that none is held in memory."""

    make: Callable[[], Iterable[Batch]]

    def __iter__(self) -> Iterator[Batch]:
        batches = iter(self.make())
        # A sampler works while it is read, after the function that made it has returned.
        return iter(one_blas_thread()(lambda: next(batches, None)), None)


class _OnePass:
    """Batches from an iterator. Asking again is an error, where the bare iterator would be silently empty."""

    def __init__(self, batches: Iterator[Batch], source: str) -> None:
        self._batches: Iterator[Batch] | None = batches
        self._source = source

    def __iter__(self) -> Iterator[Batch]:
        batches = self._batches
        if batches is None:
            raise InputError(
                f"{self._source} can be gone through only once, and that has been done. To use the samples twice, "
                "keep them first with list(samples)."
            )
        self._batches = None
        return batches


@dataclass(frozen=True, eq=False)
class Samples(HasProvenance):
    """A stream of `Alignment`s of the same sequences, in order.

    Each pass starts from the first sample. Where the source cannot give them again, as a pipe cannot, a second pass
    is an `InputError`. `list(samples)` keeps them in memory, with their calibration.

    Attributes
    ----------
    sequences
        What is aligned.
    source
        Where they came from, for messages.
    provenance
        For the samples of pywa's own samplers: their calibration, and whether they are a backbone's.

    Examples
    --------
    >>> samples = pywa.read_samples("examples/globins4.log.gz", max_samples=5)
    >>> len(list(samples)), pywa.build_dag(samples).sample_count
    (5, 5)
    """

    sequences: Sequences
    batches: Iterable[Batch]
    source: str = "the samples"
    provenance: Provenance | None = None

    def __post_init__(self) -> None:
        if isinstance(self.batches, Iterator):
            object.__setattr__(self, "batches", _OnePass(self.batches, self.source))

    def __iter__(self) -> Iterator[Alignment]:
        for batch in self.batches:
            for start, end in pairwise(batch.starts):
                occupied = unpack_masks(batch.masks[start:end], len(self.sequences))
                yield Alignment(self.sequences, occupied, self.provenance)

    def matched_to(self, sequences: Sequences, there: str, *, allow_extra: bool = False) -> "Samples":
        """These samples with the rows, order and spelling of `sequences`, which come from `there`."""
        rows = self.sequences.rows_of(sequences, self.source, there, allow_extra=allow_extra)
        count = len(self.sequences)
        if np.array_equal(rows, np.arange(count)):
            return replace(self, sequences=sequences)
        reordered = Replay(lambda: (batch.with_rows(rows, count) for batch in self.batches))
        return replace(self, sequences=sequences, batches=reordered)


def common_provenance(provenances: Iterable[Provenance | None]) -> Provenance | None:
    """A calibration holds only for samples that all come from its sampler."""
    distinct = set(provenances)
    if len(distinct) == 1:
        return distinct.pop()
    log.warning("the samples come from different samplers, so no calibration holds, and confidence is p_cplus")
    return None


def as_samples(alignments: Iterable[AlignmentLike], *, keep_provenance: bool = True) -> Samples:
    """Accept `Samples`, or any iterable of what `as_alignment` accepts."""
    if isinstance(alignments, Samples):
        return alignments
    if not is_series(alignments) or isinstance(alignments, Alignment):
        raise wrong_type("alignments", alignments, "Samples or a list of alignments", "read_samples")
    remaining = map(as_alignment, alignments)
    first = next(remaining, None)
    if first is None:
        raise InputError("there are no alignments. Give at least one.")
    provenances = set()

    def batches() -> Iterator[Batch]:
        for number, alignment in enumerate(chain([first], remaining), 1):
            provenances.add(alignment.provenance)
            yield Batch.of(alignment.matched_to(first.sequences, f"alignment {number}", "the first alignment").occupied)

    # Only the last alignment shows whether all share the first one's calibration. Otherwise a stream stays a stream.
    if not isinstance(alignments, Sized) and not (keep_provenance and first.provenance):
        return Samples(first.sequences, batches())
    held = list(batches())
    return Samples(first.sequences, held, provenance=common_provenance(provenances) if keep_provenance else None)
