"""The pairs of a family: which to compare, and their posteriors on many threads."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs.engine import sweep_memory
from pywa.pairs.library import BYTES_PER_MATCH, Pair
from pywa.progress import track
from pywa.resources import available_cpus, require_memory, thread_map
from pywa.sequences import Sequences

Result = TypeVar("Result")
_CELLS_PER_TASK = 1 << 22
_BASE_MEMORY = 100 << 20


def encoded(sequences: Sequences, alphabet: Alphabet) -> list[NDArray[np.uint8]]:
    return np.split(alphabet.encode(sequences.letters), sequences.offsets[1:-1])


def residue_places(sequences: Sequences) -> NDArray[np.int32]:
    """Each residue's place in its own sequence, with the sequences end to end."""
    return np.concatenate([np.arange(length, dtype=np.int32) for length in sequences.lengths])


def all_pairs(sequences: Sequences) -> list[Pair]:
    return list(combinations(range(len(sequences)), 2))


def map_pairs(
    work: Callable[[int, int], Result], pairs: Sequence[Pair], sequences: Sequences, threads: int | None, label: str
) -> Iterator[Result]:
    """In order. Short pairs go to a thread together, since a task costs as much as one of them."""
    lengths, tasks, cells = sequences.lengths.tolist(), list[list[Pair]](), _CELLS_PER_TASK
    for x, y in pairs:
        if cells >= _CELLS_PER_TASK:
            tasks.append([])
            cells = 0
        tasks[-1].append((x, y))
        cells += lengths[x] * lengths[y] + 10_000
    results = thread_map(lambda task: [work(*pair) for pair in task], tasks, threads)
    return track(chain.from_iterable(results), label, len(pairs))


def require_room(
    sequences: Sequences, pair_count: int, matches_per_residue: float, threads: int | None, remedy: str
) -> None:
    """Refuse a job whose library would not fit, before any of it is computed."""
    lengths = np.sort(sequences.lengths).astype(float)
    mean_shorter = lengths @ np.arange(len(lengths))[::-1] / max(len(lengths) * (len(lengths) - 1) / 2, 1)
    sweeps = min(threads or available_cpus(), pair_count) * sweep_memory(*2 * [int(min(lengths[-1], 30_000))])
    library = pair_count * (BYTES_PER_MATCH * matches_per_residue * mean_shorter + 600)
    size = _BASE_MEMORY + library + sweeps + 400 * lengths.sum() + 40 * len(lengths) ** 2
    require_memory(size, f"aligning {len(lengths):,} sequences with {lengths.sum():,.0f} residues", remedy)
