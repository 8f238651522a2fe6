"""The one route from a family to its pair posteriors, and from those to a library, under any pair model."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from pywa.pairs.bands import Bands, no_bands
from pywa.pairs.chains import expected_accuracy
from pywa.pairs.engine import Matches
from pywa.pairs.library import Library, Pair
from pywa.pairs.model import PairModel
from pywa.pairs.pairing import map_pairs

# Takes note of something about the pair (x, y), on the thread that computed its posteriors.
Measure = Callable[[int, int, Matches], None]


def compare_pairs(
    model: PairModel,
    pairs: Sequence[Pair],
    threads: int | None,
    *,
    bands: Bands = no_bands,
    measures: Sequence[Measure] = (),
    label: str = "pairs",
) -> Iterator[tuple[Pair, Matches]]:
    """Yield each pair's posteriors, in order. `label` names the progress bar."""

    def compare(x: int, y: int) -> tuple[Pair, Matches]:
        matches = model.matches(x, y, bands(x, y))
        for measure in measures:
            measure(x, y, matches)
        return (x, y), matches

    return map_pairs(compare, pairs, model.sequences, threads, label)


def build_library(
    model: PairModel,
    pairs: Sequence[Pair],
    threads: int | None,
    *,
    bands: Bands = no_bands,
    measures: Sequence[Measure] = (),
    label: str = "pairs",
) -> tuple[Library, NDArray[np.float64]]:
    """Return the library of these pairs, and a table of the expected accuracy of each pair's best alignment.

    The table has 1 on its diagonal, and 0 for the pairs that were not compared.
    """
    lengths = model.sequences.lengths.tolist()
    accuracy = np.eye(len(lengths))

    def note_accuracy(x: int, y: int, matches: Matches) -> None:
        accuracy[x, y] = accuracy[y, x] = expected_accuracy(matches, lengths[x], lengths[y])

    posteriors = compare_pairs(model, pairs, threads, bands=bands, measures=[note_accuracy, *measures], label=label)
    return Library.of_pairs(model.sequences, posteriors), accuracy
