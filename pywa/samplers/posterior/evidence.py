"""The costly half of the posterior sampler, done once: two passes over the pairs, and consistency."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import RNA, Alphabet
from pywa.pairs.bands import LEAST_BANDED, Bands, no_bands, sure_bands
from pywa.pairs.distances import aligned_distances, kmer_distances
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.library import Library, Pair
from pywa.pairs.neural.network import NetworkPairs, PairNetwork
from pywa.pairs.neural.survey import ACCURACY, Survey, survey
from pywa.pairs.pairing import all_pairs, require_room
from pywa.pairs.posteriors import build_library
from pywa.progressive.anchoring import LONG_PAIR_CELLS, anchored_bands
from pywa.progressive.merging import Merger, merge_schedule
from pywa.progressive.sparse_pairs import supporting_pairs
from pywa.samplers.posterior.fragments import disjoint_pairs
from pywa.samplers.posterior.recipes import Recipe
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins, sequence_weights, upgma, upgma_weights

# Past so many sequences, a few partners give a residue as good a profile as all do.
_MOST_SURVEYED_WHOLE = 20
# In the second pass, all pairs are compared up to so many sequences, and so many residues summed over the pairs.
_MOST_SEQUENCES = 200
# An RNA's pairs cost more, for their stems, and its hubs serve as well.
_MOST_PAIR_RESIDUES, _MOST_RNA_PAIR_RESIDUES = 4e6, 1e6
# Past that, some hubs are compared with all: as many as are cheap, within these limits.
_LEAST_HUBS = 14
_MOST_HUBS = 42
# Posteriors above the cutoff for each residue of a pair, in distant families.
_MATCHES_PER_RESIDUE = 6
# Two rows that share few columns of the rough alignment count as distant.
_PRIOR_DIFFERENCES = 10
_LEAST_TRUST = 1e-6
# From so many rows on, two rounds of consistency take a domain that two of them share below the cutoff.
_ROWS_THAT_DILUTE = 20
# RNAs this long are mostly ribosomal, and rich in anchors. Each pair is also swept once more, for its stems.
_LONG_RNA_CELLS = 600 * 600


@dataclass(frozen=True, eq=False)
class Evidence:
    """Everything that the draws need. `has_all_pairs` says whether any guide tree is supported.

    The library and the weights have the sequences in `order`, that of the guide tree; the distances do not.
    """

    sequences: Sequences
    order: NDArray[np.int32]
    library: Library
    distances: NDArray[np.float64]
    weights: NDArray[np.float64]
    has_all_pairs: bool


class _FirstPass(NamedTuple):
    """The survey, and the pairs for the second pass. If those are not all, `tree_distances` gave their guide tree."""

    survey: Survey
    pairs: list[Pair]
    bands: Bands
    tree_distances: NDArray[np.float64] | None


def _can_compare_all(sequences: Sequences, most_residues: float) -> bool:
    count = len(sequences)
    pair_residues = (count - 1) / 2 * len(sequences.letters)
    return count <= _MOST_HUBS or (count <= _MOST_SEQUENCES and pair_residues <= most_residues)


def _bands(plain: HmmPairs, pairs: list[Pair], threads: int | None) -> Bands:
    alphabet = plain.hmm.alphabet
    least_cells = _LONG_RNA_CELLS if alphabet is RNA else LONG_PAIR_CELLS
    return anchored_bands(plain.sequences, alphabet, pairs, threads, least_cells=least_cells)


def _rough_alignment(library: Library, weights: NDArray[np.float64], tree: Joins) -> tuple[Alignment, Bands]:
    """Return the first pass's alignment on this tree, and the bands through the stretches that it is sure of."""
    weighted = library.weighted(weights)
    merger = Merger(weighted)
    merger.align(tree.children)
    return Alignment.from_columns(library.sequences, merger.columns), sure_bands(weighted, weights, merger.columns)


def _second_bands(sequences: Sequences, anchored: Bands, sure: Bands) -> Bands:
    """Return the second pass's bands. Very long pairs keep to their anchors, which were checked to leave few cells."""
    lengths = sequences.lengths.tolist()
    return lambda x, y: (anchored if lengths[x] * lengths[y] > LONG_PAIR_CELLS else sure)(x, y)


def _survey_all_pairs(plain: HmmPairs, threads: int | None) -> _FirstPass:
    pairs = all_pairs(plain.sequences)
    bands = _bands(plain, pairs, threads)
    surveyed, library = survey(plain, pairs, upgma_weights, threads, bands)
    if plain.sequences.lengths.max() < LEAST_BANDED:
        return _FirstPass(surveyed, pairs, no_bands, tree_distances=None)
    _, sure = _rough_alignment(library, surveyed.weights, upgma(1 - surveyed.pairs[..., ACCURACY].astype(float)))
    return _FirstPass(surveyed, pairs, _second_bands(plain.sequences, bands, sure), tree_distances=None)


def _survey_some_pairs(plain: HmmPairs, hubs: int | None, threads: int | None) -> _FirstPass:
    """K-mers give a rough tree, and the rough alignment on that tree gives a good one.

    Without `hubs`, the second pass has all pairs.
    """
    sequences = plain.sequences
    alphabet = plain.hmm.alphabet

    rough_distances = kmer_distances(sequences, alphabet)
    rough_tree = upgma(rough_distances)
    rough_weights = sequence_weights(rough_tree)
    rough_pairs = supporting_pairs(rough_tree, rough_distances, rough_weights, _LEAST_HUBS // 2)
    rough_bands = _bands(plain, rough_pairs, threads)
    surveyed, library = survey(plain, rough_pairs, lambda _: rough_weights, threads, rough_bands)
    rough, sure = _rough_alignment(library, rough_weights, rough_tree)

    distances = aligned_distances(alphabet.encode(rough.letters), len(alphabet.states), prior=_PRIOR_DIFFERENCES)
    tree = upgma(distances)
    weights = sequence_weights(tree)
    pairs = supporting_pairs(tree, distances, weights, hubs) if hubs else all_pairs(sequences)
    bands = _second_bands(sequences, anchored_bands(sequences, alphabet, pairs, threads), sure)
    return _FirstPass(
        surveyed.extended(library.compared, distances, weights), pairs, bands, distances if hubs else None
    )


def _first_pass(plain: HmmPairs, threads: int | None) -> _FirstPass:
    sequences = plain.sequences
    count = len(sequences)
    remedy = "Split the family, or run it with more memory."
    most_residues = _MOST_RNA_PAIR_RESIDUES if plain.hmm.alphabet is RNA else _MOST_PAIR_RESIDUES
    if _can_compare_all(sequences, most_residues):
        require_room(sequences, count * (count - 1) // 2, _MATCHES_PER_RESIDUE, threads, remedy)
        if count <= _MOST_SURVEYED_WHOLE:
            return _survey_all_pairs(plain, threads)
        return _survey_some_pairs(plain, None, threads)
    cheap_hubs = most_residues / 2 / max(len(sequences.letters), 1)
    hubs = int(np.clip(cheap_hubs, _LEAST_HUBS, _MOST_HUBS))
    # The pairs across the joins are allowed for as the fewest hubs again.
    require_room(sequences, count * (hubs + _LEAST_HUBS), _MATCHES_PER_RESIDUE, threads, remedy)
    return _survey_some_pairs(plain, hubs, threads)


def gather_evidence(
    sequences: Sequences, alphabet: Alphabet, network: PairNetwork, recipe: Recipe, threads: int | None
) -> Evidence:
    first = _first_pass(HmmPairs(default_model(alphabet), sequences), threads)
    weights = first.survey.weights

    model = NetworkPairs(network, first.survey, threads, recipe.stem_rounds)
    library, accuracy = build_library(model, first.pairs, threads, bands=first.bands, label="second pass")
    del model  # its tables would add to the peak of memory, which is in consistency
    if (is_disjoint := disjoint_pairs(library, accuracy)).any():
        library, accuracy = library.scaled((~is_disjoint).astype(np.float32)), accuracy * ~is_disjoint

    trust = (accuracy**recipe.trust_power).clip(_LEAST_TRUST) if recipe.trust_power else None
    for _ in range(recipe.consistency):
        library = library.consistent(threads, weights, trust, keep_rare=len(sequences) >= _ROWS_THAT_DILUTE)
    if trust is not None:
        library = library.scaled(np.sqrt(trust, dtype=np.float32))

    distances = 1 - accuracy if first.tree_distances is None else first.tree_distances
    order = merge_schedule(upgma(distances).children).order
    return Evidence(
        sequences=sequences,
        order=order,
        library=library.reordered(order),
        distances=distances,
        weights=weights[order],
        has_all_pairs=first.tree_distances is None,
    )
