"""A named set of sequences, and the rule by which rows of two files are matched."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product, starmap
from string import ascii_letters
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pywa.arguments import instance, is_series, wrong_type
from pywa.errors import InputError, LimitError, UsageError
from pywa.names import is_cut_from, simplified

GAPS = "-.~!"  # MACSE pads a frameshift with "!"
LETTERS = ascii_letters + "?*"
MAX_SEQUENCES = 100_000
MAX_RESIDUES = 1_000_000_000

_WITHOUT_GAPS = str.maketrans("", "", GAPS)
_WITHOUT_LETTERS = str.maketrans("", "", LETTERS)


def fold(residues: str) -> str:
    """The spelling under which two copies of a sequence are compared."""
    return residues.upper().replace("U", "T")


def first_word(header: str) -> str:
    return (header.split(maxsplit=1) or [""])[0]


def names_of(headers: Sequence[str]) -> tuple[str, ...]:
    """Each header's first word, or all of it where first words repeat."""
    words = [first_word(header) for header in headers]
    counts = Counter(words)
    if len(counts) == len(words):
        return tuple(words)
    return tuple(word if counts[word] == 1 else header for word, header in zip(words, headers, strict=True))


def describe_difference(found: str, expected: str) -> str:
    """Where two spellings of one sequence first part."""
    for position, (left, right) in enumerate(zip(fold(found), fold(expected), strict=False)):
        if left != right:
            return f"residue {position + 1} is {found[position]}, not {expected[position]}"
    return f"it has {len(found)} residues, not {len(expected)}"


def list_names(names: Iterable[str], most: int = 5) -> str:
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def texts_of(rows: Mapping[str, Any]) -> dict[str, str]:
    """A dictionary's rows as text. A row may be text, a Biopython record, or a sequence that `str` spells out."""
    if not isinstance(rows, Mapping):
        raise wrong_type("rows", rows, "a dictionary from header to letters")
    texts = {}
    for header, row in rows.items():
        if not isinstance(header, str):
            raise wrong_type(f"the header {header!r}", header, "text")
        letters = getattr(row, "seq", row)
        if isinstance(letters, bytes) or type(letters).__str__ is object.__str__:
            raise wrong_type(f"sequence {header!r}", letters, "text, a Biopython Seq or a SeqRecord")
        texts[header] = str(letters)
    return texts


@dataclass(frozen=True)
class Sequences:
    """Sequences without gaps, as they were spelled.

    Attributes
    ----------
    headers
        The whole header line of each.
    residues
        The letters of each.
    names
        The first word of each header, or all of it where first words repeat.
    """

    headers: tuple[str, ...]
    residues: tuple[str, ...]

    def __post_init__(self) -> None:
        if not self.headers or len(self.headers) != len(self.residues):
            raise InputError("there must be at least one sequence, and one header for each.")
        residue_count = sum(map(len, self.residues))
        if len(self) > MAX_SEQUENCES or residue_count > MAX_RESIDUES:
            raise LimitError(
                f"{len(self):,} sequences with {residue_count:,} residues are past the limit of "
                f"{MAX_SEQUENCES:,} sequences and {MAX_RESIDUES:,} residues. Split the family."
            )
        if len(set(self.names)) < len(self):
            repeated = next(name for name, count in Counter(self.names).items() if count > 1)
            raise InputError(f"the name {repeated!r} is repeated. Give each sequence its own name.")
        for header, residues in zip(self.headers, self.residues, strict=True):
            if not header.strip() or "\n" in header or "\r" in header:
                raise InputError(f"the header {header!r} is not one line of text. Give each sequence a name.")
            if foreign := residues.translate(_WITHOUT_LETTERS):
                raise InputError(f"sequence {header!r} holds {foreign[0]!r}, which is not a residue. Remove it.")

    @classmethod
    def from_dict(cls, rows: Mapping[str, Any]) -> "Sequences":
        """From header to letters, or to Biopython records as in `SeqIO.to_dict`. Gaps are removed.

        Examples
        --------
        >>> pywa.Sequences.from_dict({"a first": "AC-GT", "b": "ACT"}).residues
        ('ACGT', 'ACT')
        """
        texts = texts_of(rows)
        return cls(tuple(texts), tuple(text.translate(_WITHOUT_GAPS) for text in texts.values()))

    def __len__(self) -> int:
        return len(self.headers)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return names_of(self.headers)

    @cached_property
    def lengths(self) -> NDArray[np.int32]:
        return np.array([len(residues) for residues in self.residues], np.int32)

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        """Where each sequence starts when all are laid end to end, and the total."""
        return np.concatenate([[0], np.cumsum(self.lengths, dtype=np.int64)])

    @cached_property
    def letters(self) -> NDArray[np.uint8]:
        """All sequences end to end, as ASCII."""
        return np.frombuffer("".join(self.residues).encode(), np.uint8)

    @cached_property
    def name_order(self) -> NDArray[np.int32]:
        """Rows sorted by name: an order that does not depend on the file's."""
        return np.array(sorted(range(len(self)), key=self.names.__getitem__), np.int32)

    def take(self, rows: Iterable[int]) -> "Sequences":
        chosen = list(rows)
        return Sequences(tuple(self.headers[row] for row in chosen), tuple(self.residues[row] for row in chosen))

    def row_named(self, name: str, option: str) -> int:
        """Return the row that a user's name means, or refuse it in the words of the `option` that gave it.

        It is a name or a header, or else a part of just one name, as P00533 is of sp|P00533|EGFR_HUMAN.
        """
        for labels in (self.names, self.headers):
            if name in labels:
                return labels.index(name)
        rows = [row for row, own in enumerate(self.names) if name in re.split(r"[|@\s]", own)]
        if len(rows) == 1:
            return rows[0]
        if rows:
            raise UsageError(f"{option}: {name!r} is in {list_names(self.names[row] for row in rows)}. Name one.")
        alike = [own for own in self.names if name.lower() in own.lower()] or self.names
        raise UsageError(f"{option}: no sequence is named {name!r}. Give a name such as {list_names(alike, 3)}.")

    def numbering_row(self, name: str | None) -> int | None:
        """Return the row that --numbering names, if it is given."""
        return None if name is None else self.row_named(instance(name, str, "numbering"), "--numbering")

    def rows_of(self, wanted: "Sequences", here: str, there: str, *, allow_extra: bool = False) -> NDArray[np.int32]:
        """The row here of each wanted sequence. `here` and `there` say in errors where the two sets came from."""
        by_name = {name: row for row, name in enumerate(self.names)}
        by_header = {header: row for row, header in enumerate(self.headers)}
        known = by_name | by_header
        labels = zip(wanted.headers, wanted.names, strict=True)
        rows = [known.get(header, known.get(name, -1)) for header, name in labels]
        if -1 in rows:
            _match_respelled(self, wanted, rows, str.__eq__)
            _match_respelled(self, wanted, rows, lambda one, other: is_cut_from(one, other) or is_cut_from(other, one))
        remedy = "Both must hold the same sequences."
        if missing := [name for name, row in zip(wanted.names, rows, strict=True) if row < 0]:
            raise InputError(f"{here} lacks {list_names(missing)}, which {there} has. {remedy}")
        if not allow_extra and (extra := sorted(set(range(len(self))) - set(rows))):
            raise InputError(f"{here} has {list_names(self.names[r] for r in extra)}, which {there} lacks. {remedy}")
        for name, row, expected in zip(wanted.names, rows, wanted.residues, strict=True):
            if fold(self.residues[row]) != fold(expected):
                difference = describe_difference(self.residues[row], expected)
                raise InputError(f"{here}: sequence {name!r} differs from that in {there}: {difference}. {remedy}")
        return np.array(rows, np.int32)


def _spellings(sequences: Sequences, row: int) -> set[str]:
    return {simplified(sequences.names[row]), simplified(sequences.headers[row])}


def _match_respelled(held: Sequences, wanted: Sequences, rows: list[int], agree: Callable[[str, str], bool]) -> None:
    """Fill in those -1s of `rows` that leave no doubt: the residues are the same, and the names `agree` one to one."""
    free: dict[str, dict[int, set[str]]] = {}  # the spellings of the rows not yet matched, by their residues
    for row in set(range(len(held))) - set(rows):
        free.setdefault(fold(held.residues[row]), {})[row] = _spellings(held, row)
    candidates: dict[int, list[int]] = {}
    for place in (place for place, row in enumerate(rows) if row < 0):
        ours = _spellings(wanted, place)
        alike = free.get(fold(wanted.residues[place]), {})
        candidates[place] = [row for row, theirs in alike.items() if any(starmap(agree, product(ours, theirs)))]
    claims = Counter(row for found in candidates.values() for row in found)
    for place, found in candidates.items():
        if len(found) == 1 and claims[found[0]] == 1:
            rows[place] = found[0]


class SequenceRecord(Protocol):
    """What pywa uses of a Biopython `SeqRecord`."""

    id: Any
    description: Any
    seq: Any


# A dictionary goes from header to letters, as text, a Biopython `Seq` or a record.
SequencesLike = Sequences | Mapping[str, Any] | Iterable[SequenceRecord]


def header_of(record: SequenceRecord) -> str:
    """Of a Biopython record, whose description may or may not start with its id."""
    return str(record.description if record.description.split()[:1] == [record.id] else record.id)


def texts_of_records(records: Iterable[SequenceRecord], name: str) -> dict[str, str]:
    """From header to letters. `name` says in errors what the records were given as."""
    texts = {}
    for record in records:
        if not all(hasattr(record, member) for member in ("id", "description", "seq")):
            raise wrong_type(f"each item of {name}", record, "a Biopython record, which has a name")
        header = header_of(record)
        if header in texts:
            raise InputError(f"the name {header!r} is repeated. Give each sequence its own name.")
        texts[header] = record.seq
    return texts_of(texts)


def as_sequences(sequences: SequencesLike) -> Sequences:
    """Accept `Sequences`, a dictionary from header to letters, Biopython records, or the rows of an alignment."""
    if isinstance(sequences, Sequences):
        return sequences
    if isinstance(sequences, Mapping):
        return Sequences.from_dict(sequences)
    if not is_series(sequences):
        raise wrong_type("sequences", sequences, "Sequences, a dictionary or Biopython records", "read_sequences")
    # `Bio.Align.Alignment` iterates over bare text, and keeps its records apart.
    named = getattr(sequences, "sequences", None)
    return Sequences.from_dict(texts_of_records(named if isinstance(named, list) else sequences, "sequences"))


def numbered(residues: Iterable[str]) -> Sequences:
    """Return these rows under their numbers, where their names do not matter."""
    rows = tuple(residues)
    return Sequences(tuple(map(str, range(len(rows)))), rows)
