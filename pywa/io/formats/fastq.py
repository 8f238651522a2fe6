"""FASTQ, wrapped or not, which Biopython reads. The qualities only show that each record is whole."""

import io
import re
from collections.abc import Iterator
from itertools import dropwhile

from pywa.errors import LimitError
from pywa.io.formats.blocks import Malformed, refusing_malformed
from pywa.io.records import RawSample, Record
from pywa.io.source import TextStream
from pywa.sequences import MAX_SEQUENCES

OPENING = re.compile(rb"(?m)^[ \t]*@.*\n(?:[A-Za-z.*~ \t-]*\n)+[ \t]*\+")


class _Lines(io.StringIO):
    """The lines from the first record on, as the file that Biopython wants. `number` is that of the latest."""

    def __init__(self, stream: TextStream) -> None:
        super().__init__()
        lines = ((number, line.strip(b" \t\n\x1a")) for number, line in stream.lines())
        self._lines = dropwhile(lambda line: not line[1].startswith(b"@"), lines)
        self.number = 0

    def readline(self, size: int = -1, /) -> str:  # type: ignore[override]
        self.number, text = next(self._lines, (self.number, None))
        return "" if text is None else text.decode() + "\n"


def split(stream: TextStream) -> Iterator[RawSample]:
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    records: list[Record] = []
    lines = _Lines(stream)
    start = 1
    with refusing_malformed(stream, "FASTQ"):
        try:
            for header, letters, _ in FastqGeneralIterator(lines):
                records.append(Record(header.strip().encode(), start, [letters.encode()]))
                start = lines.number  # a record ends at the next one's header
                if len(records) > MAX_SEQUENCES:  # before a whole sequencing run fills the memory
                    limit = f"the limit of {MAX_SEQUENCES:,} sequences"
                    raise LimitError(f"{stream.label}: its reads are past {limit}. Give one family.")
        except ValueError as error:
            raise Malformed(start, f"{str(error).rstrip('.')}. A record has one quality for each letter") from None
    if records:
        yield RawSample(records, is_last=True)
