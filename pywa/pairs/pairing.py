"""The pairs of a family: listing them, working on them with many threads, and the memory that this takes."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs.engine import Codes, table_memory
from pywa.pairs.library import BYTES_PER_MATCH, Pair
from pywa.progress import track
from pywa.resources import available_cpus, require_memory, thread_map
from pywa.sequences import Sequences

Result = TypeVar("Result")

_CELLS_PER_TASK = 1 << 22
# What it costs to start on a pair, as a number of cells.
_OVERHEAD_CELLS = 10_000

_BASE_BYTES = 100 << 20
_BYTES_PER_PAIR = 600
_BYTES_PER_RESIDUE = 400
# For the square tables of distances, accuracy and so on.
_BYTES_PER_TABLE_CELL = 40
# Longer sequences are compared in a band, which takes no more room than a whole table of this length.
_LONGEST_UNBANDED = 30_000


def encoded(sequences: Sequences, alphabet: Alphabet) -> list[Codes]:
    return np.split(alphabet.encode(sequences.letters), sequences.offsets[1:-1])


def residue_places(sequences: Sequences) -> NDArray[np.int32]:
    """Return each residue's position in its own sequence, with the sequences end to end."""
    return np.concatenate([np.arange(length, dtype=np.int32) for length in sequences.lengths])


def all_pairs(sequences: Sequences) -> list[Pair]:
    return list(combinations(range(len(sequences)), 2))


def _tasks(pairs: Sequence[Pair], lengths: list[int]) -> list[list[Pair]]:
    """Group the pairs into tasks for the threads, since starting a task costs as much as a short pair."""
    tasks: list[list[Pair]] = []
    cells = 0
    for x, y in pairs:
        if not tasks or cells >= _CELLS_PER_TASK:
            tasks.append([])
            cells = 0
        tasks[-1].append((x, y))
        cells += lengths[x] * lengths[y] + _OVERHEAD_CELLS
    return tasks


def map_pairs(
    work: Callable[[int, int], Result], pairs: Sequence[Pair], sequences: Sequences, threads: int | None, label: str
) -> Iterator[Result]:
    """Yield `work(x, y)` for each pair, in order. `label` names the progress bar."""
    tasks = _tasks(pairs, sequences.lengths.tolist())
    results = thread_map(lambda task: [work(x, y) for x, y in task], tasks, threads)
    return track(chain.from_iterable(results), label, len(pairs))


def require_room(
    sequences: Sequences, pair_count: int, matches_per_residue: float, threads: int | None, remedy: str
) -> None:
    """Refuse a job whose library would not fit, before any of it is computed."""
    count = len(sequences)
    lengths = np.sort(sequences.lengths).astype(float)
    # A sequence is the shorter one in its pair with each that follows it.
    longer_ones = np.arange(count)[::-1]
    mean_shorter = lengths @ longer_ones / max(count * (count - 1) / 2, 1)
    library = pair_count * (BYTES_PER_MATCH * matches_per_residue * mean_shorter + _BYTES_PER_PAIR)
    longest = int(min(lengths[-1], _LONGEST_UNBANDED))
    tables = min(threads or available_cpus(), pair_count) * table_memory(longest, longest)
    size = _BASE_BYTES + library + tables + _BYTES_PER_RESIDUE * lengths.sum() + _BYTES_PER_TABLE_CELL * count**2
    require_memory(size, f"aligning {count:,} sequences with {lengths.sum():,.0f} residues", remedy)
