"""Drives the scanning kernel over a stream."""

from collections.abc import Iterator

import numpy as np

from pywa.io import scan_kernels as kernels
from pywa.io.formats.fasta import FastaSplitter
from pywa.io.template import Template
from pywa.samples import Batch, word_count
from pywa.sequences import GAPS, LETTERS, fold

_PADDING = bytes(kernels.VECTOR)
_BATCH_WORDS = 1 << 17
_BATCH_SAMPLES = 1 << 14
_SPARE_WORDS = 2  # the kernel writes past the word that a row ends in


def _meanings() -> np.ndarray:
    """Return for each byte the residue that it spells, or else its kind."""
    meaning = np.full(256, kernels.FOREIGN, np.uint8)
    meaning[list(LETTERS.encode())] = list(fold(LETTERS).encode())
    meaning[list(GAPS.encode())] = kernels.GAP
    meaning[list(b" \t")] = kernels.SPACE
    return meaning


class Scanner:
    def __init__(self, splitter: FastaSplitter, template: Template) -> None:
        self._splitter = splitter
        sequences = template.sequences
        named = zip(template.records, sequences.names, sequences.headers, strict=True)
        keys = [record.header if name == header else record.header.split()[0] for record, name, header in named]
        keys += sorted(template.left_out)
        names = np.frombuffer(b"".join([*keys, _PADDING]), np.uint8)
        name_starts = np.cumsum([0, *map(len, keys)], dtype=np.int64)
        table = np.full(4 << len(keys).bit_length(), -1, np.int32)
        kernels.index_names(names, name_starts, table)
        letters = np.frombuffer(_PADDING + sequences.letters.tobytes() + _PADDING, np.uint8)
        self._expected = kernels.Expected(
            names=names,
            name_starts=name_starts,
            name_table=table,
            letters=letters,
            letter_starts=sequences.offsets,
            meaning=_meanings(),
            is_log=splitter.is_log,
            has_titles=splitter.has_titles,
        )
        self._rows = len(sequences)
        self._most_columns = 0
        self.allow_width(len(template.records[0].text))

    def allow_width(self, width: int) -> None:
        """Make room for samples about as wide as one that the careful reader has seen."""
        if width >= self._most_columns:
            self._most_columns = 2 * width + 64
            self._scratch = kernels.ScanScratch(
                row_bits=np.zeros((self._rows, word_count(self._most_columns) + _SPARE_WORDS), np.uint64),
                seen=np.zeros(len(self._expected.name_starts) - 1, np.uint8),
                square=np.zeros(64, np.uint64),
            )

    def batches(self) -> Iterator[Batch]:
        """Yield the samples up to the next unusual one, or to the last few hundred bytes of the file."""
        stream = self._splitter.stream
        words = word_count(self._rows)
        status = kernels.OUTPUT_FULL
        while status == kernels.OUTPUT_FULL or (status == kernels.NEEDS_TEXT and stream.fill()):
            masks = np.empty((max(_BATCH_WORDS // words, 2 * self._most_columns), words), np.uint64)
            widths = np.empty(_BATCH_SAMPLES, np.int64)
            cursor = np.array([stream.position, stream.line_number, 0, 0], np.int64)
            text = np.frombuffer(stream.buffer, np.uint8)
            status = kernels.scan(text, self._expected, self._scratch, cursor, masks, widths)
            stream.position, stream.line_number, samples, columns = cursor.tolist()
            if samples:
                self._splitter.resume()
                yield Batch(masks[:columns].copy(), widths[:samples].copy())
