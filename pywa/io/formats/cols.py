"""The `.cols` file: samples as coded columns, in order."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import IO

import numpy as np

from pywa.io.container import ContainerReader, ContainerWriter, FileKind
from pywa.io.source import ByteReader
from pywa.provenance import Provenance
from pywa.samples import Batch, Samples, byte_count, narrow_masks, unpack_masks, widen_masks

KIND = FileKind(".cols", 1)
_BLOCK_WORDS = 1 << 16


def _blocks(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Yield blocks that are cut by content alone, so that the bytes do not depend on how the input was saved."""
    held: list[Batch] = []
    size = 0
    for batch in batches:
        while len(batch):
            # A sample takes a word for its width, and its masks. A block ends with the sample that fills it.
            sizes = size + np.cumsum(batch.widths * batch.masks.shape[1] + 1)
            taken = np.arange(len(batch)) <= np.searchsorted(sizes, _BLOCK_WORDS)
            held.append(batch.select(taken))
            size = int(sizes[taken][-1])
            batch = batch.select(~taken)
            if size >= _BLOCK_WORDS:
                yield Batch.join(held)
                held = []
                size = 0
    if held:
        yield Batch.join(held)


def write_cols(samples: Samples, stream: IO[bytes]) -> None:
    writer = ContainerWriter(stream, KIND, samples.sequences, calibration=samples.stored_label)
    for block in _blocks(samples.batches):
        writer.write(block.widths)
        writer.write(narrow_masks(block.masks, len(samples.sequences)))
    writer.write(b"")


def _batches(reader: ContainerReader) -> Iterator[Batch]:
    from pywa.io.formats.cols_kernels import spells_out

    lengths = reader.sequences.lengths
    rows = len(lengths)
    mask_bytes = byte_count(rows)
    count = 0
    while len(widths := reader.read_array("<i8")):
        masks = widen_masks(reader.read_array("u1", mask_bytes).reshape(-1, mask_bytes), rows)
        is_whole = spells_out(masks, widths, lengths, np.zeros(64 * masks.shape[1], np.int32))
        reader.check(is_whole, "a sample is not an alignment of its sequences")
        count += len(widths)
        yield Batch(masks, widths)
    reader.check(count, "it has no samples")
    reader.finish()


def read(source: ByteReader, label: str) -> Samples:
    reader = ContainerReader(source, KIND, label)
    provenance = Provenance.from_label(reader.field("calibration", str, type(None)))
    return Samples(reader.sequences, _batches(reader), label, provenance)


def column_codes(samples: Samples) -> Iterator[list[int]]:
    """Yield for each column of each sample their two numbers, counted from 1, and the codes of equation 1."""
    number = 0
    for batch in samples.batches:
        for start, end in pairwise(batch.starts):
            number += 1
            occupied = unpack_masks(batch.masks[start:end], len(samples.sequences))
            # 2i - 1 for residue i of a row, and 2i for a gap after it.
            codes = 2 * np.cumsum(occupied, axis=1) - occupied
            yield from ([number, column, *row] for column, row in enumerate(codes.T.tolist(), 1))
