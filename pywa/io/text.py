"""Reads a text file of any format as samples or as sequences."""

from collections.abc import Iterator
from itertools import chain, islice

from pywa.errors import InputError
from pywa.io.formats.fasta import FastaSplitter
from pywa.io.formats.table import FORMATS, text_format_of
from pywa.io.records import RawSample
from pywa.io.source import TextStream
from pywa.io.template import Template
from pywa.samples import Batch, Samples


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

    @property
    def has_several_samples(self) -> bool:
        return len(self._opening) > 1

    @property
    def holds_raw_sequences(self) -> bool:
        """One set of rows that no sampler announced, and that are not an alignment with gaps."""
        rows = [record.text for record in self.template.records]
        is_announced = self._splitter is not None and self._opening[0].title is not None
        has_gaps = sum(map(len, rows)) > len(self.template.sequences.letters)
        is_aligned = has_gaps and len({len(row) for row in rows if row}) == 1
        return not (self.has_several_samples or is_announced or is_aligned)

    def refuse_repeats(self) -> None:
        """A name may come again only as the start of a whole second sample."""
        if self.has_several_samples:
            self.template.batch_of(self._opening[1], 2)

    def samples(self) -> Samples:
        return Samples(self.template.sequences, self._batches(), self.label, self._opening[0].calibration)

    def _batches(self) -> Iterator[Batch]:
        scanner = None
        number = 0
        for sample in chain(self._opening, self._rest):
            number += 1
            if batch := self.template.batch_of(sample, number):
                yield batch
            # The scanner takes over for as long as the samples are ordinary.
            if self._splitter and self._splitter.is_between_samples and number > 1 and not sample.is_last:
                from pywa.io.scanner import Scanner

                scanner = scanner or Scanner(self._splitter, self.template)
                scanner.allow_width(len(sample.records[0].text))
                for batch in scanner.batches():
                    number += len(batch)
                    yield batch
