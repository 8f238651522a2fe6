"""What a file's first sample says the others must be, and the check of each against it."""

import logging
import re
from collections import Counter

from pywa.alignment import occupancy
from pywa.errors import InputError, PywaError
from pywa.io.formats.fasta import BALIPHY_TITLE
from pywa.io.records import RawSample, Record
from pywa.io.source import decode
from pywa.samples import Batch
from pywa.sequences import LETTERS, Sequences, describe_difference, first_word, fold, list_names

log = logging.getLogger(__name__)

_CONFIDENCE_ROW = re.compile(rb"_conf_\d*")
_NOT_A_RESIDUE = re.compile(f"[^{LETTERS}]")
_SAME_SEQUENCES = "Every sample must hold the same sequences."


def _ancestors(first: RawSample, second: RawSample | None) -> set[bytes]:
    """BAli-Phy numbers the inner nodes of a tree with n leaves An, An+1 and so on.

    Names alone do not prove it: the file must be BAli-Phy's, or the rows must change between samples.
    """
    headers = [record.header for record in first.records]
    names = {b"A%d" % node for node in range(len(headers) // 2 + 1, len(headers))}
    if not names or not names <= set(headers):
        return set()

    def residues(sample: RawSample) -> set[tuple[bytes, str]]:
        return {(record.header, fold(record.residues)) for record in sample.records if record.header in names}

    is_baliphy = bool(first.title and BALIPHY_TITLE.match(first.title))
    changes = second is not None and len(second.records) == len(headers) and residues(first) != residues(second)
    return names if changes or (is_baliphy and len(names) > 1) else set()


def check_record(record: Record, label: str) -> None:
    if not decode(record.header).strip():
        raise InputError(f"{label}, line {record.line}: a sequence has no name. Write one after the '>'.")
    if foreign := _NOT_A_RESIDUE.search(record.residues):
        raise InputError(
            f"{label}, line {record.line}: sequence {decode(record.header)!r} holds {foreign[0]!r} after residue "
            f"{foreign.start()}, which is neither a residue nor a gap. Remove it, or write X or N."
        )


class Template:
    """`second` only helps to recognise ancestral rows."""

    def __init__(self, first: RawSample, second: RawSample | None, label: str) -> None:
        self.label = label
        confidence_rows = {record.header for record in first.records if _CONFIDENCE_ROW.fullmatch(record.header)}
        ancestors = _ancestors(first, second)
        self.left_out = confidence_rows | ancestors
        for kind, names in (("MUSCLE's confidence rows", confidence_rows), ("BAli-Phy's ancestral rows", ancestors)):
            if names:
                log.info("%s: left out %s %s", label, kind, list_names(sorted(map(decode, names))))
        self.records = self._kept(first)
        lines: dict[bytes, int] = {}
        for record in self.records:
            check_record(record, label)
            if lines.setdefault(record.header, record.line) != record.line:
                raise InputError(
                    f"{label}, line {record.line}: the name {decode(record.header)!r} is repeated from line "
                    f"{lines[record.header]}. Give each sequence its own name."
                )
        try:
            headers = tuple(decode(record.header) for record in self.records)
            self.sequences = Sequences(headers, tuple(record.residues for record in self.records))
        except PywaError as error:
            raise type(error)(f"{label}: {error}") from None
        self._rows = {name: row for names in (self.sequences.names, headers) for row, name in enumerate(names)}
        self._folded = [fold(residues) for residues in self.sequences.residues]

    def _kept(self, sample: RawSample) -> list[Record]:
        """Where a leaf shares its name with an ancestor, the ancestor is the later row."""
        remaining = Counter(record.header for record in sample.records)
        kept = []
        for record in sample.records:
            remaining[record.header] -= 1
            is_last_of_name = not remaining[record.header]
            is_ancestor = is_last_of_name and record.header in self.left_out
            if not is_ancestor and not _CONFIDENCE_ROW.fullmatch(record.header):
                kept.append(record)
        return kept

    def _row_of(self, record: Record) -> int | None:
        header = decode(record.header)
        return self._rows.get(header, self._rows.get(first_word(header)))

    def _is_cut_short(self, sample: RawSample, width: int) -> bool:
        """Whether a sample that failed its check is only the start of a good one."""
        records = self._kept(sample)
        unfinished = records.pop() if records and records[-1] is sample.records[-1] else None
        # The rows before the last must be whole and distinct.
        rows = [self._row_of(record) for record in records]
        for row, record in zip(rows, records, strict=True):
            if row is None or fold(record.residues) != self._folded[row] or len(record.text) != width:
                return False
        if len(set(rows)) < len(rows):
            return False
        if unfinished is None or not unfinished.parts:
            return True
        # The last must be the start of another, and something must be missing from it or after it.
        row = self._row_of(unfinished)
        if row is None or row in rows or not self._folded[row].startswith(fold(unfinished.residues)):
            return False
        if len(rows) + 1 < len(self.sequences):
            return not rows or len(unfinished.text) <= width
        return len(unfinished.text) < width or not rows

    def batch_of(self, sample: RawSample, number: int) -> Batch | None:
        """The sample's columns, or None for a last sample that is still being written."""
        try:
            return self._checked(sample, number)
        except InputError as error:
            first = sample.records[0]
            width = len(first.text)
            if number == 2 and sample.title is None and self._row_of(first) is not None:
                # One whole sample and no title: nothing shows that a second alignment was meant.
                is_cut = sample.is_last and len(sample.records) > 1 and self._is_cut_short(sample, width)
                if not is_cut:
                    raise InputError(
                        f"{self.label}, line {first.line}: the name {decode(first.header)!r} is repeated. Give each "
                        f"sequence its own name. If a second alignment starts there, it is at fault: {error}"
                    ) from None
            if number == 1 or not sample.is_last or not self._is_cut_short(sample, width):
                raise
        log.warning("%s: left out the last sample (%d, line %d), which is cut short", self.label, number, first.line)
        return None

    def _checked(self, sample: RawSample, number: int) -> Batch:
        def refusal(record: Record, cause: str) -> InputError:
            return InputError(f"{self.label}, line {record.line}, sample {number}: {cause}")

        records = self._kept(sample)
        texts = [record.text for record in records]
        widths = Counter(len(text) for text in texts if text)
        width = max(widths, key=widths.__getitem__, default=0)  # the commonest, so that errors blame the odd row
        rows: dict[int, bytes] = {}
        for record, text in zip(records, texts, strict=True):
            row = self._row_of(record)
            name = decode(record.header)
            if row is None:
                raise refusal(record, f"sequence {name!r} is not in the first sample. {_SAME_SEQUENCES}")
            if row in rows:
                raise refusal(record, f"the name {name!r} is repeated. Give each sequence its own name.")
            if fold(record.residues) != self._folded[row]:
                check_record(record, self.label)
                difference = describe_difference(record.residues, self.sequences.residues[row])
                raise refusal(
                    record, f"sequence {name!r} differs from the first sample: {difference}. {_SAME_SEQUENCES}"
                )
            if text and len(text) != width:
                raise refusal(
                    record,
                    f"row {name!r} has {len(text)} columns where others have {width}. The rows of an alignment "
                    "are equally long; align raw sequences first.",
                )
            rows[row] = text or b"-" * width
        if missing := [name for row, name in enumerate(self.sequences.names) if row not in rows]:
            raise refusal(sample.records[0], f"it lacks {list_names(missing)}. {_SAME_SEQUENCES}")
        return Batch.of(occupancy([rows[row] for row in range(len(rows))]))
