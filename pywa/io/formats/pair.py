"""The `.pair` file: the posteriors of some pairs of sequences, which cluster jobs compute and one job anneals."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pywa.errors import InputError
from pywa.io.container import ContainerReader, ContainerWriter, FileKind
from pywa.io.output import open_output
from pywa.io.source import PathLike, label_of, open_bytes
from pywa.sequences import Sequences

KIND = FileKind(".pair", 1)

# Two sequences, the lower first; and their matches as places in the one, places in the other, and probabilities.
StoredPair = tuple[tuple[int, int], tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float32]]]

_LEAST_VALUE = 1e-9
_MOST_VALUE = 1.01  # rounding can carry a posterior past 1


def write_pairs(
    path: PathLike, sequences: Sequences, pairs: Iterable[StoredPair], *, settings: str, chunk: int, chunks: int
) -> None:
    """Write one chunk. `settings` is any text that is the same for the chunks of one run, and for no others."""
    with open_output(path) as stream:
        writer = ContainerWriter(stream, KIND, sequences, settings=settings, chunk=chunk, chunks=chunks)
        for pair, matches in pairs:
            for array in (np.array(pair, np.int32), *matches):
                writer.write(array)
        writer.write(b"")


def _pairs_in(reader: ContainerReader, seen: set[tuple[int, int]]) -> Iterator[StoredPair]:
    lengths = reader.sequences.lengths
    while len(pair := reader.read_array("<i4")):
        reader.check(len(pair) == 2 and 0 <= pair[0] < pair[1] < len(lengths), "a pair is not valid")
        x, y = pair.tolist()
        rows = reader.read_array("<i4")
        columns = reader.read_array("<i4")
        values = reader.read_array("<f4")
        reader.check(len(rows) == len(columns) == len(values) and (x, y) not in seen, "a pair is not valid")
        is_inside = np.all((rows >= 0) & (rows < lengths[x]) & (columns >= 0) & (columns < lengths[y]))
        is_sorted = np.all(np.diff(rows.astype(np.int64) * lengths[y] + columns) > 0)
        are_probabilities = np.all((values > _LEAST_VALUE) & (values < _MOST_VALUE))
        reader.check(is_inside and is_sorted and are_probabilities, "a posterior is not valid")
        seen.add((x, y))
        yield (x, y), (rows, columns, values)
    reader.finish()


def read_pairs(paths: Sequence[PathLike], sequences: Sequences) -> tuple[str, Iterator[StoredPair]]:
    """Return the settings and the pairs of all the chunks of one run, which may be given in any order."""
    readers = [ContainerReader(open_bytes(path), KIND, label_of(path)) for path in paths]
    readers.sort(key=lambda reader: reader.field("chunk", int))
    first = readers[0]
    for reader in readers:
        if reader.sequences != sequences:
            raise InputError(f"{reader.label}: its posteriors are of other sequences. Give the chunks of this input.")
        if any(reader.fields.get(name) != first.fields.get(name) for name in ("settings", "chunks")):
            raise InputError(f"{reader.label} and {first.label} were made with different options. Make them again.")
    numbers = [reader.field("chunk", int) for reader in readers]
    expected = first.field("chunks", int)
    if len(numbers) != expected or numbers != list(range(1, len(numbers) + 1)):
        raise InputError(f"the posteriors are chunks {numbers} of {expected}. Give each chunk once.")
    seen: set[tuple[int, int]] = set()
    return str(first.fields.get("settings")), (pair for reader in readers for pair in _pairs_in(reader, seen))
