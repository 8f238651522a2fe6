"""The first look at a family: plain pair-HMM posteriors, turned into features of each residue and of each pair."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.pairs import engine
from pywa.pairs.anchors import Bands
from pywa.pairs.chains import expected_accuracy
from pywa.pairs.hmm.model import default_model
from pywa.pairs.library import Library, Pair
from pywa.pairs.neural.profile_kernels import gather_profiles
from pywa.pairs.pairing import encoded, map_pairs, residue_places
from pywa.progressive.clustering import sequence_weights, upgma
from pywa.sequences import Sequences


@dataclass(frozen=True, eq=False)
class Survey:
    """`residues` has a row of features for each residue. `pairs[x, y]` has 1, and two centred measures of closeness."""

    sequences: Sequences
    residues: NDArray[np.float32]
    pairs: NDArray[np.float32]
    weights: NDArray[np.float64]

    def extended(
        self, compared: NDArray[np.bool_], distances: NDArray[np.float64], weights: NDArray[np.float64]
    ) -> "Survey":
        """Give the pairs that were not compared the mean features of those that were, at about the same distance."""
        known = np.argsort(distances[compared], kind="stable")
        parts = np.array_split(known, min(len(known), 20))
        centres = [distances[compared][part].mean() for part in parts]
        means = np.array([self.pairs[compared][part].mean(axis=0) for part in parts])
        guessed = np.stack([np.interp(distances, centres, mean) for mean in means.T], axis=-1, dtype=np.float32)
        return Survey(self.sequences, self.residues, np.where(compared[:, :, None], self.pairs, guessed), weights)


def pair_features(
    accuracy: NDArray[np.float64], identity: NDArray[np.float64], alphabet: Alphabet
) -> NDArray[np.float32]:
    typical_identity = 0.3 if alphabet.is_protein else 0.6
    columns = np.ones_like(accuracy), 2 * accuracy - 1, 3 * (identity.clip(max=0.9) - typical_identity)
    return np.stack(columns, axis=-1, dtype=np.float32)


def _residue_features(library: Library, alphabet: Alphabet, weights: NDArray[np.float64]) -> NDArray[np.float32]:
    sequences, owner = library.sequences, library.sequence_of
    codes = alphabet.encode(sequences.letters)
    sets = (alphabet.state_sets / alphabet.state_sets.sum(axis=1, keepdims=True)).astype(np.float32)
    sums, (unbroken, sharp) = np.zeros((len(codes), len(sets)), np.float32), np.zeros((2, len(codes)), np.float32)
    by_residue = weights.astype(np.float32)[owner]
    gather_profiles(library.matrix, codes, by_residue, np.zeros(len(codes) + 1, np.float32), sums, unbroken, sharp)
    own, others = sets[codes], np.maximum(library.compared @ weights, 1e-9)[owner]
    mass = sums.sum(axis=1) + 1e-6
    profile = (sums @ sets + 0.5 * by_residue[:, None] * own) / (mass + 0.5 * by_residue)[:, None]
    position = residue_places(sequences)
    scalars = [
        2 * mass / others - 1,
        2 * unbroken / mass - 1,
        2 * sharp / mass - 1,
        2 * (profile**2).sum(axis=1) - 1,
        2 * (profile * own).sum(axis=1) - 1,
        np.minimum(mass / by_residue, 15) / 8 - 1,
        np.exp(-position / 4),
        np.exp((position + 1 - sequences.lengths[owner]) / 4),
    ]
    return np.hstack([own, np.sqrt(profile), np.stack(scalars, axis=1)], dtype=np.float32)


def survey(
    sequences: Sequences,
    alphabet: Alphabet,
    pairs: list[Pair],
    bands: Bands,
    threads: int | None,
    weights: NDArray[np.float64] | None = None,
) -> tuple[Survey, Library]:
    """Also gives the library that the features come from. `weights` must be given unless all pairs are."""
    codes = encoded(sequences, alphabet)
    prepared = [default_model(alphabet).prepare(one) for one in codes]
    accuracy, identity = np.zeros((2, len(codes), len(codes)))

    def compare(x: int, y: int) -> tuple[Pair, engine.Matches]:
        matches = engine.posterior(prepared[x].against(prepared[y], bands(x, y))).matches
        same = matches.values[codes[x][matches.rows] == codes[y][matches.columns]].sum()
        accuracy[x, y] = accuracy[y, x] = expected_accuracy(matches, len(codes[x]), len(codes[y]))
        identity[x, y] = identity[y, x] = same / (matches.values.sum() + 1)
        return (x, y), matches

    library = Library.of_pairs(sequences, map_pairs(compare, pairs, sequences, threads, "first pass"))
    if weights is None:
        weights = sequence_weights(upgma(1 - identity))
    library = library.consistent(threads, weights)
    residues = _residue_features(library, alphabet, weights)
    return Survey(sequences, residues, pair_features(accuracy, identity, alphabet), weights), library
