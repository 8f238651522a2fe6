"""The `.pair` file: the posteriors of some pairs, which cluster jobs compute and one job anneals."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pywa.errors import InputError
from pywa.io.container import ContainerReader, ContainerWriter, FileKind
from pywa.io.output import open_output
from pywa.io.source import PathLike, label_of, open_bytes
from pywa.pairs.engine import Matches
from pywa.pairs.library import Pair
from pywa.sequences import Sequences

PAIRS = FileKind(".pair", 1)


def write_pairs(
    path: PathLike, sequences: Sequences, settings: str, chunk: tuple[int, int], pairs: Iterable[tuple[Pair, Matches]]
) -> None:
    with open_output(path) as stream:
        writer = ContainerWriter(stream, PAIRS, sequences, settings=settings, chunk=chunk[0], chunks=chunk[1])
        for pair, matches in pairs:
            for array in (np.array(pair, np.int32), *matches):
                writer.write(array)
        writer.write(b"")


def _pairs_in(reader: ContainerReader, seen: set[Pair]) -> Iterator[tuple[Pair, Matches]]:
    lengths = reader.sequences.lengths
    while len(pair := reader.read_array("<i4")):
        reader.check(len(pair) == 2 and 0 <= pair[0] < pair[1] < len(lengths), "a pair is not valid")
        x, y = pair.tolist()
        rows, columns, values = map(reader.read_array, ("<i4", "<i4", "<f4"))
        reader.check(len(rows) == len(columns) == len(values) and (x, y) not in seen, "a pair is not valid")
        inside = (rows >= 0) & (rows < lengths[x]) & (columns >= 0) & (columns < lengths[y])
        is_sorted = np.all(np.diff(rows.astype(np.int64) << 32 | columns) > 0)
        reader.check(is_sorted and np.all(inside & (values > 1e-9) & (values < 1.01)), "a posterior is not valid")
        seen.add((x, y))
        yield (x, y), Matches(rows, columns, values)
    reader.finish()


def read_pairs(paths: Sequence[PathLike], sequences: Sequences) -> Iterator[tuple[Pair, Matches]]:
    """All the chunks of one run, given in any order."""
    readers = sorted(
        (ContainerReader(open_bytes(p), PAIRS, label_of(p)) for p in paths), key=lambda r: r.field("chunk", int)
    )
    for reader in readers:
        if reader.sequences != sequences:
            raise InputError(f"{reader.label}: its posteriors are of other sequences. Give the chunks of this input.")
        if any(reader.fields.get(name) != readers[0].fields.get(name) for name in ("settings", "chunks")):
            raise InputError(
                f"{reader.label} and {readers[0].label} were made with different options. Make them again."
            )
    numbers, expected = [reader.field("chunk", int) for reader in readers], readers[0].field("chunks", int)
    if len(numbers) != expected or numbers != list(range(1, len(numbers) + 1)):
        raise InputError(f"the posteriors are chunks {numbers} of {expected}. Give each chunk once.")
    seen: set[Pair] = set()
    for reader in readers:
        yield from _pairs_in(reader, seen)
