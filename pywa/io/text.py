"""Reads a text file of any format as samples or as sequences."""

import logging
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, islice

from pywa.alphabet import alphabet_of
from pywa.errors import InputError
from pywa.io.cds import Entry, RawInput, coding_input
from pywa.io.formats.fasta import FastaSplitter
from pywa.io.formats.table import FORMATS, text_format_of
from pywa.io.records import RawSample
from pywa.io.source import TextStream
from pywa.io.template import Template
from pywa.provenance import Provenance
from pywa.samples import Batch, Samples
from pywa.sequences import GAPS, Sequences, list_names

log = logging.getLogger(__name__)


class TextFile:
    """A file whose first two samples have been split off, so that a caller can see what it holds."""

    def __init__(self, stream: TextStream) -> None:
        self.label = stream.label
        head = stream.head()
        if not head.strip():
            raise InputError(f"{self.label}: the file is empty. Check the step that made it.")
        self._rest: Iterator[RawSample] = text_format_of(head).module.split(stream)
        self._splitter = self._rest if isinstance(self._rest, FastaSplitter) else None
        self._opening = list(islice(self._rest, 2))
        if not self._opening:
            *others, last = (format.title for format in reversed(FORMATS) if not format.is_binary)
            raise InputError(f"{self.label}: found no sequences. Give {', '.join(others)} or {last}.")
        self.template = Template(self._opening[0], self._opening[1] if self.has_several_samples else None, self.label)
        if self.has_several_samples:
            self.template.refuse_repeat(self._opening[1])

    @property
    def has_several_samples(self) -> bool:
        return len(self._opening) > 1

    @property
    def _dots_are_stops(self) -> bool:
        """Return whether the only gaps are single dots in proteins, which gffread writes for stop codons."""
        rows = [record.text for record in self.template.records]
        only_dots = 0 < self.template.gap_count == sum(row.count(b".") for row in rows)
        are_single = only_dots and not any(b".." in row for row in rows)
        return are_single and self._splitter is not None and alphabet_of(self.template.sequences).is_protein

    @cached_property
    def holds_raw_sequences(self) -> bool:
        """Return whether it is one set of rows that no sampler announced, and that no gaps bring into register."""
        is_announced = self._splitter is not None and self._opening[0].title is not None
        if self.has_several_samples or is_announced:
            return False
        template = self.template
        if template.is_ragged or not template.gap_count or self._dots_are_stops:
            return True
        from pywa.io.register import are_out_of_register

        rows = [text for record in template.records if (text := record.text)]
        return are_out_of_register(rows, alphabet_of(template.sequences))

    def sequences(self) -> Sequences:
        """Return the sequences without gaps. In raw ones a gap may have meant something else, so it gets a warning."""
        template = self.template
        if self.has_several_samples:
            template.batch_of(self._opening[1], 2)  # other sequences there would be lost without a word
        if template.is_a3m and template.gap_count:
            log.info("%s: this is A3M. Its gaps are removed, and its sequences aligned anew", self.label)
        elif template.gap_count and self.holds_raw_sequences:
            self._warn_of_removed_gaps()
        return template.sequences

    def raw_input(self, codons: bool, genetic_code: int) -> RawInput:
        """Return the sequences and their genetic code. With `codons`, an entry's CDS feature decides both."""
        whole = self.sequences()
        records = self.template.records
        if not codons or not any(record.feature_table for record in records):
            return RawInput(whole, genetic_code)
        from pywa.io.formats.features import cds_features

        entries = [Entry(record.text.decode(), cds_features(record, self.label)) for record in records]
        try:
            return coding_input(whole, entries, genetic_code)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def _warn_of_removed_gaps(self) -> None:
        rows = [record.text.decode() for record in self.template.records]
        sequences = self.template.sequences
        named = zip(sequences.names, sequences.residues, rows, strict=True)
        log.warning(
            "%s: removed %d gap characters (%s) from the raw sequences %s, so residue numbers do not count them.%s",
            self.label,
            self.template.gap_count,
            list_names(gap for gap in GAPS if any(gap in row for row in rows)),
            list_names(name for name, residues, row in named if row != residues),
            " If '.' is a stop, write '*' to keep it." if self._dots_are_stops else "",
        )

    def samples(self) -> Samples:
        if self.template.is_a3m:
            log.info("%s: read as A3M, in which lower-case letters are insertions", self.label)
        return Samples(
            self.template.sequences, self._batches(), self.label, Provenance.from_label(self._opening[0].calibration)
        )

    def _batches(self) -> Iterator[Batch]:
        scanner = None
        number = 0
        for sample in chain(self._opening, self._rest):
            number += 1
            if batch := self.template.batch_of(sample, number):
                yield batch
            # The scanner takes over for as long as the samples are ordinary.
            is_ordinary = number > 1 and not sample.is_last and not self.template.is_a3m
            if is_ordinary and self._splitter and self._splitter.is_between_samples:
                from pywa.io.scanner import Scanner

                scanner = scanner or Scanner(self._splitter, self.template)
                scanner.allow_width(len(sample.records[0].text))
                for batch in scanner.batches():
                    number += len(batch)
                    yield batch
