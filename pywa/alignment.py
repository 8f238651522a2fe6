"""One multiple alignment: sequences, and where their residues stand."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.errors import InputError
from pywa.sequences import GAPS, SequenceRecord, Sequences, header_of

_IS_RESIDUE = np.ones(256, bool)
_IS_RESIDUE[list(GAPS.encode())] = False


def occupancy(rows: list[bytes]) -> NDArray[np.bool_]:
    """Which cells of equally long gapped rows hold a residue."""
    return _IS_RESIDUE[np.frombuffer(b"".join(rows), np.uint8)].reshape(len(rows), len(rows[0]))


@dataclass(frozen=True, eq=False)
class Alignment:
    """`occupied[row, column]` is true where the row has a residue. Columns of gaps alone are dropped."""

    sequences: Sequences
    occupied: NDArray[np.bool_]

    def __post_init__(self) -> None:
        occupied = np.asarray(self.occupied, bool)
        if occupied.ndim != 2 or not np.array_equal(occupied.sum(axis=1), self.sequences.lengths):
            raise InputError("each row of an alignment must have one place for each residue of its sequence.")
        object.__setattr__(self, "occupied", np.ascontiguousarray(occupied[:, occupied.any(axis=0)]))

    @classmethod
    def from_dict(cls, rows: Mapping[str, str]) -> "Alignment":
        """From header to gapped row."""
        sequences = Sequences.from_dict(rows)
        texts = [str(row).encode() for row in rows.values()]
        for header, text in zip(rows, texts, strict=True):
            if len(text) != len(texts[0]):
                raise InputError(f"row {header!r} has {len(text)} columns, not {len(texts[0])}. Align the rows first.")
        return cls(sequences, occupancy(texts))

    @classmethod
    def from_columns(cls, sequences: Sequences, columns: NDArray[np.int32]) -> "Alignment":
        """From the column of each residue, with the sequences laid end to end."""
        occupied = np.zeros((len(sequences), int(columns.max(initial=-1)) + 1), bool)
        occupied[np.repeat(np.arange(len(sequences)), sequences.lengths), columns] = True
        return cls(sequences, occupied)

    @classmethod
    def from_biopython(cls, alignment: Any) -> "Alignment":
        """From a `Bio.Align.MultipleSeqAlignment` or a `Bio.Align.Alignment` of named records."""
        records = getattr(alignment, "sequences", alignment)
        rows = list(alignment) if records is not alignment else [str(record.seq) for record in records]
        headers = [header_of(record) for record in records]
        if len(set(headers)) < len(headers):
            raise InputError("two records have the same id. Give each sequence its own name.")
        return cls.from_dict(dict(zip(headers, rows, strict=True)))

    def to_biopython(self) -> Any:
        """As a `Bio.Align.MultipleSeqAlignment`."""
        from Bio.Align import MultipleSeqAlignment
        from Bio.Seq import Seq
        from Bio.SeqRecord import SeqRecord

        described = zip(self.sequences.names, self.sequences.headers, self.rows, strict=True)
        return MultipleSeqAlignment(SeqRecord(Seq(row), id=name, description=header) for name, header, row in described)

    def to_dict(self) -> dict[str, str]:
        return dict(zip(self.sequences.headers, self.rows, strict=True))

    @property
    def width(self) -> int:
        return int(self.occupied.shape[1])

    @property
    def letters(self) -> NDArray[np.uint8]:
        """The rows as a table of ASCII, with `-` for gaps."""
        table = np.full(self.occupied.shape, ord("-"), np.uint8)
        table[self.occupied] = self.sequences.letters
        return table

    @property
    def rows(self) -> list[str]:
        return [row.tobytes().decode() for row in self.letters]

    @property
    def columns(self) -> NDArray[np.int32]:
        """The column of each residue, with the sequences laid end to end."""
        return np.nonzero(self.occupied)[1].astype(np.int32)

    def matched_to(self, sequences: Sequences, here: str, there: str, *, allow_extra: bool = False) -> "Alignment":
        """This alignment with the rows, order and spelling of `sequences`."""
        if sequences is self.sequences:
            return self
        return Alignment(
            sequences, self.occupied[self.sequences.rows_of(sequences, here, there, allow_extra=allow_extra)]
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Alignment)
            and self.sequences == other.sequences
            and np.array_equal(self.occupied, other.occupied)
        )

    def __hash__(self) -> int:
        return hash((self.sequences, self.occupied.tobytes()))


# A dictionary goes from header to gapped row. Biopython's two kinds of alignment are iterables of rows.
AlignmentLike = Alignment | Mapping[str, Any] | Iterable[SequenceRecord]


def as_alignment(alignment: AlignmentLike) -> Alignment:
    """Accept pywa's alignments, Biopython's, and dictionaries of rows."""
    if isinstance(alignment, Alignment):
        return alignment
    return Alignment.from_dict(alignment) if isinstance(alignment, Mapping) else Alignment.from_biopython(alignment)
