"""The first look at a family: plain pair-HMM posteriors, turned into features of each residue and of each pair."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import RNA, Alphabet
from pywa.pairs.bands import Bands, no_bands
from pywa.pairs.engine import Matches
from pywa.pairs.hmm.model import HmmPairs
from pywa.pairs.library import Library, Pair
from pywa.pairs.neural.profile_kernels import gather_profiles
from pywa.pairs.pairing import residue_places
from pywa.pairs.posteriors import build_library
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.pairs.rna.stems import Stems

# The features of a pair: 1, its expected accuracy, and its share of identical matches.
CONSTANT, ACCURACY, IDENTITY = PAIR_FEATURES = range(3)

# The shipped networks were trained on features with these scales, so changing one means training again.
_TYPICAL_PROTEIN_IDENTITY = 0.3
_TYPICAL_NUCLEOTIDE_IDENTITY = 0.6
_MOST_IDENTITY = 0.9
_IDENTITY_SCALE = 3
# What a residue counts in its own profile, beside its partners.
_OWN_SHARE = 0.5
_MOST_DEPTH = 15
_TYPICAL_DEPTH = 8
# The nearness to an end falls by a factor of e over this many residues.
_END_REACH = 4

_DISTANCE_CLASSES = 20


@dataclass(frozen=True, eq=False)
class Survey:
    """`residues` has each residue's features, `pairs[x, y]` those of a pair, and `weights` is by sequence.

    Only RNA has `stems`.
    """

    sequences: Sequences
    residues: NDArray[np.float32]
    pairs: NDArray[np.float32]
    weights: NDArray[np.float64]
    stems: "Stems | None"

    def extended(
        self, compared: NDArray[np.bool_], distances: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> "Survey":
        """Give the pairs that were not compared the mean features of those that were, at about the same distance."""
        known_distances = distances[compared]
        known_features = self.pairs[compared]
        by_distance = np.argsort(known_distances, kind="stable")
        classes = np.array_split(by_distance, min(len(by_distance), _DISTANCE_CLASSES))
        centres = [known_distances[members].mean() for members in classes]
        means = np.array([known_features[members].mean(axis=0) for members in classes])
        guessed = np.stack([np.interp(distances, centres, mean) for mean in means.T], axis=-1, dtype=np.float32)
        return replace(self, pairs=np.where(compared[:, :, None], self.pairs, guessed), weights=weights)


def _pair_features(
    accuracy: NDArray[np.float64], identity: NDArray[np.float64], alphabet: Alphabet
) -> NDArray[np.float32]:
    typical_identity = _TYPICAL_PROTEIN_IDENTITY if alphabet.is_protein else _TYPICAL_NUCLEOTIDE_IDENTITY
    features = np.empty((*accuracy.shape, len(PAIR_FEATURES)), np.float32)
    features[..., CONSTANT] = 1
    features[..., ACCURACY] = 2 * accuracy - 1
    features[..., IDENTITY] = _IDENTITY_SCALE * (identity.clip(max=_MOST_IDENTITY) - typical_identity)
    return features


def _residue_features(library: Library, alphabet: Alphabet, weights: NDArray[np.float64]) -> NDArray[np.float32]:
    """Return each residue's own letter, the square root of its profile, and eight numbers from about -1 to 1."""
    sequences = library.sequences
    owner = library.sequence_of
    codes = alphabet.encode(sequences.letters)
    own_weight = weights.astype(np.float32)[owner]
    # An ambiguity code is shared equally among the letters that it may be.
    letters_of = (alphabet.state_sets / alphabet.state_sets.sum(axis=1, keepdims=True)).astype(np.float32)

    partners = np.zeros((len(codes), len(letters_of)), np.float32)
    unbroken = np.zeros(len(codes), np.float32)
    sharp = np.zeros(len(codes), np.float32)
    gather_profiles(library.matrix, codes, own_weight, np.zeros(len(codes) + 1, np.float32), partners, unbroken, sharp)

    own_letter = letters_of[codes]
    matched = partners.sum(axis=1) + 1e-6
    compared = np.maximum(library.compared @ weights, 1e-9)[owner]
    profile = partners @ letters_of + _OWN_SHARE * own_weight[:, None] * own_letter
    profile /= (matched + _OWN_SHARE * own_weight)[:, None]
    conservation = (profile**2).sum(axis=1)
    agreement = (profile * own_letter).sum(axis=1)
    depth = np.minimum(matched / own_weight, _MOST_DEPTH)
    from_start = residue_places(sequences)
    from_end = sequences.lengths[owner] - 1 - from_start
    scalars = [
        2 * matched / compared - 1,
        2 * unbroken / matched - 1,
        2 * sharp / matched - 1,
        2 * conservation - 1,
        2 * agreement - 1,
        depth / _TYPICAL_DEPTH - 1,
        np.exp(-from_start / _END_REACH),
        np.exp(-from_end / _END_REACH),
    ]
    return np.hstack([own_letter, np.sqrt(profile), np.stack(scalars, axis=1)], dtype=np.float32)


def survey(
    plain: HmmPairs,
    pairs: Sequence[Pair],
    weigh: Callable[[NDArray[np.float64]], NDArray[np.float64]],
    threads: int | None,
    bands: Bands = no_bands,
) -> tuple[Survey, Library]:
    """Return the features, and the library that they come from, after one round of consistency.

    `weigh` gives the sequences' weights from a table of distances, which are 1 for the pairs that are not compared.
    """
    alphabet = plain.hmm.alphabet
    identity = np.zeros((len(plain.sequences), len(plain.sequences)))

    def note_identity(x: int, y: int, matches: Matches) -> None:
        identical = matches.identical(plain.codes[x], plain.codes[y])
        identity[x, y] = identity[y, x] = identical / (matches.values.sum() + 1)

    library, accuracy = build_library(plain, pairs, threads, bands=bands, measures=[note_identity], label="first pass")
    weights = weigh(1 - identity)
    library = library.consistent(threads, weights)
    residues = _residue_features(library, alphabet, weights)
    stems = None
    if alphabet is RNA:
        from pywa.pairs.rna.stems import Stems

        alone = Stems.folded(plain.sequences, threads)
        stems = alone.voted(library, weights, threads)
        residues = np.hstack([residues, alone.features(), stems.features()])
    return Survey(plain.sequences, residues, _pair_features(accuracy, identity, alphabet), weights, stems), library
