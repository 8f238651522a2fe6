"""Fits the pair network of pywa/pairs/neural/network.py to reference alignments.

    python -m training.pair_network DATA protein --output pywa/pairs/neural/data/protein.npz

The objective is (ln Z(scores + boost on true pairs) - ln Z(scores)) / boost. A small boost makes this the expected
number of true pairs, and a large one their likelihood. Only core pairs count: training on the others
made alignments worse.

`--fold 0` or `1` leaves out that fold of training/folds.py. Give it `--hmm` too: the five-state model that
`training.pair_hmms` fitted without the same fold.
"""

import argparse
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

from benchmarks.families import Family
from pywa.alphabet import ALPHABETS
from pywa.pairs import engine
from pywa.pairs.hmm.model import HmmPairs, PairHmm, default_model, read_model
from pywa.pairs.neural.network import (
    EXTRA_OUTPUTS,
    GAP_ROWS,
    OPEN_ROWS,
    PAIR_ROWS,
    REACH,
    Array,
    PairNetwork,
    Side,
    windows,
)
from pywa.pairs.neural.survey import CONSTANT, PAIR_FEATURES, survey
from pywa.pairs.pairing import all_pairs
from pywa.progressive.clustering import upgma_weights
from training.folds import FOLDS, training_families

# The share of the steps that each folder gets.
SHARES = {"balibase": 0.45, "sabre": 0.4, "oxbench": 0.15, "bralibase": 1.0, "simdna": 1.0}
# Sequences of this length or more are left out.
TOO_LONG = 1200
# A family is surveyed with up to this many sequences, and again with few, so the network meets thin profiles too.
FULL_SIZE = 16
THIN_SIZES = range(2, 7)
# A pair's gradient is divided by its core pairs and this many more, so that tiny cores do not dominate.
PRIOR_CORE_PAIRS = 30

WARM_UP_STEPS = 30
MEAN_RATE = 0.1
SQUARE_RATE = 0.01
# The gradients of the gap weights have heavy tails, so once their scale is known they are clipped to a multiple of it.
CLIP_AFTER_STEPS = 10
CLIP_DEVIATIONS = 5

Gradient = dict[str, Array]


@dataclass(frozen=True)
class Settings:
    """`vector`, `projected` and `hidden` are the layers' sizes. A step takes `sequences` from each of `families`.

    `decay` pulls the hidden layers to zero, and `anchor` pulls the direct layer to where it started.
    """

    steps: int = 3000
    vector: int = 30
    projected: int = 16
    hidden: int = 64
    boost: float = 0.5
    rate: float = 0.004
    decay: float = 0.5
    dropout: float = 0.2
    anchor: float = 0.1
    input_noise: float = 0.1
    sequences: int = 4
    families: int = 3
    seed: int = 0


SETTINGS = {
    "protein": Settings(),
    "rna": Settings(steps=1600, vector=14, projected=8, hidden=24, boost=1.0),
    "dna": Settings(steps=600, vector=6, projected=6, hidden=12, sequences=3, families=2, rate=0.015, boost=1.0),
}


@dataclass(frozen=True)
class Example:
    """For each sequence: its features, and each residue's true column and whether that is core."""

    features: list[Array]
    columns: list[np.ndarray]
    is_core: list[np.ndarray]
    closeness: Array


class Source(NamedTuple):
    """The examples of one folder, and its share of the steps."""

    examples: list[Example]
    share: float


class Layers(NamedTuple):
    """One sequence's way through the network. `slope` gathers the objective's gradient in its outputs."""

    features: Array
    projected: Array
    around: Array
    kept: Array
    hidden: Array
    side: Side
    slope: Array


def example_of(family: Family, hmm: PairHmm, most: int, random: np.random.Generator) -> Example | None:
    shuffled = random.permutation(len(family.sequences))
    rows = [row for row in shuffled if family.sequences.lengths[row] < TOO_LONG][:most]
    if len(rows) < 2:
        return None
    sequences = family.sequences.take(rows)
    reference = family.reference
    surveyed, _ = survey(HmmPairs(hmm, sequences), all_pairs(sequences), upgma_weights, threads=1)
    return Example(
        features=surveyed.features_by_sequence(),
        columns=[np.flatnonzero(reference.occupied[row]) for row in rows],
        is_core=[np.array([letter.isupper() for letter in reference.sequences.residues[row]]) for row in rows],
        closeness=surveyed.pairs,
    )


def load_examples(data: Path, hmm: PairHmm, fold: int | None) -> list[Source]:
    random = np.random.default_rng(0)
    sources = []
    for folder, families in training_families(data, hmm.alphabet.name, held_out=fold).items():
        sized = []
        for family in families:
            thin_size = int(random.integers(THIN_SIZES.start, THIN_SIZES.stop))
            sized.append((family, FULL_SIZE))
            if thin_size < len(family.sequences):
                sized.append((family, thin_size))
        examples = [example_of(family, hmm, size, random) for family, size in sized]
        sources.append(Source([example for example in examples if example], SHARES[folder]))
    return sources


def initial(hmm: PairHmm, inputs: int, settings: Settings, random: np.random.Generator) -> PairNetwork:
    """Close to the plain pair-HMM: the vectors start as the eigenvectors of its log odds."""
    letters = len(hmm.background)
    outputs = settings.vector + EXTRA_OUTPUTS
    window = (2 * REACH + 1) * settings.projected

    # A residue's first features are its own letter.
    values, vectors = np.linalg.eigh(np.log(hmm.match / np.outer(hmm.background, hmm.background)))
    direct = random.normal(0, 0.03, (inputs, outputs))
    direct[:letters, :letters] = vectors * np.sqrt(abs(values))
    metric = np.zeros((settings.vector, len(PAIR_FEATURES)))
    metric[:, CONSTANT] = 0.5
    metric[:letters, CONSTANT] = np.sign(values)

    inside = np.log(np.append(hmm.gap_open * (1 - hmm.gap_extend), hmm.gap_extend))
    at_an_end = inside.copy()
    at_an_end[OPEN_ROWS] += 2
    gaps = np.zeros((3, len(inside), len(PAIR_FEATURES)))
    gaps[..., CONSTANT] = at_an_end, inside, at_an_end
    offsets = np.zeros((2, len(PAIR_FEATURES)))
    offsets[:, CONSTANT] = 0, -1  # for a match, and for a switch

    arrays = {
        "project": random.normal(0, 0.3, (inputs, settings.projected)),
        "project_bias": np.zeros(settings.projected),
        "convolve": random.normal(0, window**-0.5, (window, settings.hidden)),
        "convolve_bias": np.zeros(settings.hidden),
        "output": random.normal(0, 0.03, (settings.hidden, outputs)),
        "direct": direct,
        "output_bias": np.zeros(outputs),
        "metric": metric,
        "gaps": gaps,
        "offsets": offsets,
    }
    return PairNetwork(**{name: array.astype(np.float32) for name, array in arrays.items()})


def zero_gradient(network: PairNetwork) -> Gradient:
    return {name: np.zeros_like(array) for name, array in vars(network).items()}


def forward(network: PairNetwork, features: Array, settings: Settings, random: np.random.Generator) -> Layers:
    """`PairNetwork.outputs`, with noise on the inputs and dropout."""
    noisy = features + settings.input_noise * random.standard_normal(features.shape, np.float32)
    projected = np.tanh(noisy @ network.project + network.project_bias)
    around = windows(projected)
    is_kept = random.random((len(features), settings.hidden), np.float32) > settings.dropout
    kept = is_kept / np.float32(1 - settings.dropout)
    hidden = np.maximum(around @ network.convolve + network.convolve_bias, 0) * kept
    outputs = hidden @ network.output + features @ network.direct + network.output_bias
    return Layers(features, projected, around, kept, hidden, network.side(outputs), np.zeros_like(outputs))


def backward(network: PairNetwork, layers: Layers, total: Gradient) -> None:
    """Carry the slope at the outputs back through the layers, and add it to `total`."""
    length = len(layers.features)
    by_hidden = layers.slope @ network.output.T * layers.kept * (layers.hidden > 0)
    by_window = (by_hidden @ network.convolve.T).reshape(length, 2 * REACH + 1, -1)
    by_padded = np.zeros((length + 2 * REACH, len(network.project_bias)), np.float32)
    for shift in range(2 * REACH + 1):
        by_padded[shift : shift + length] += by_window[:, shift]
    by_projected = by_padded[REACH:-REACH] * (1 - layers.projected**2)
    total["direct"] += layers.features.T @ layers.slope
    for name, given, slope in (
        ("output", layers.hidden, layers.slope),
        ("convolve", layers.around, by_hidden),
        ("project", layers.features, by_projected),
    ):
        total[name] += given.T @ slope
        total[f"{name}_bias"] += slope.sum(axis=0)


def boost_effect(problem: engine.Problem, in_x: np.ndarray, in_y: np.ndarray, ln_boosts: np.ndarray) -> engine.Counts:
    """How boosting these matches changes the expected counts. That is the objective's gradient in the log weights."""
    bonus_column = np.full(problem.x_length + 1, -1, np.int32)
    bonus_column[in_x + 1] = in_y + 1
    bonus = np.ones(problem.x_length + 1, np.float32)
    bonus[in_x + 1] = np.exp(ln_boosts)
    with_bonus = problem._replace(weights=problem.weights._replace(bonus_column=bonus_column, bonus=bonus))

    boosted = engine.posterior(with_bonus, engine.LIST_NOTHING, counts=True).counts
    # A copy, since the next sweep reuses the table.
    matches = boosted.matches[:, : problem.y_length + 1].astype(np.float32)
    free = engine.posterior(problem, engine.LIST_NOTHING, counts=True).counts
    np.subtract(matches, free.matches[:, : problem.y_length + 1], out=matches, casting="same_kind")
    matches[abs(matches) < 1e-9] = 0  # denormal numbers would slow the products that follow
    return boosted._replace(
        x_gaps=boosted.x_gaps - free.x_gaps,
        y_gaps=boosted.y_gaps - free.y_gaps,
        switches=boosted.switches - free.switches,
        matches=matches,
    )


def pair_gradient(
    network: PairNetwork, example: Example, x: int, y: int, layers: dict[int, Layers], boost: float, total: Gradient
) -> None:
    """Add one pair's gradient: to `total` for its own parameters, and to each sequence's slope for the outputs."""
    closeness = example.closeness[x, y]
    size = len(network.metric)
    metric = network.metric @ closeness
    _, in_x, in_y = np.intersect1d(example.columns[x], example.columns[y], return_indices=True)
    is_core = example.is_core[x][in_x]
    effect = boost_effect(network.problem(layers[x].side, layers[y].side, closeness), in_x, in_y, boost * is_core)
    scale = 1 / (is_core.sum() + PRIOR_CORE_PAIRS)

    def add_side(own: Layers, other: Layers, matches: Array, gaps: np.ndarray) -> Array:
        """Returns, for each residue, the sum of the vectors that it meets, and then the sum of its matches."""
        length = own.side.length
        met = scale * (matches @ other.side.vectors)[1:]
        own.slope[:, :size] += met[:, :size] * metric
        own.slope[:, size] += met[:, size]
        by_region = np.array([gaps[PAIR_ROWS, 0], gaps[PAIR_ROWS, 1:length].sum(axis=1), gaps[PAIR_ROWS, length]])
        total["gaps"] += scale * by_region[:, :, None] * closeness
        gaps[OPEN_ROWS, length] = 0  # opening a gap at the end depends on the pair alone
        own.slope[:, size + 1 :] += scale * gaps[GAP_ROWS, 1 : length + 1].T
        return met

    add_side(layers[x], layers[y], effect.matches, effect.x_gaps)
    met_by_y = add_side(layers[y], layers[x], effect.matches.T, effect.y_gaps)
    total["metric"] += np.outer((met_by_y[:, :size] * layers[y].side.vectors[1:, :size]).sum(axis=0), closeness)
    total["offsets"] += np.outer([met_by_y[:, size].sum(), scale * effect.switches], closeness)


def family_gradient(
    network: PairNetwork, example: Example, settings: Settings, random: np.random.Generator
) -> Gradient:
    """The mean over the pairs of a few random sequences."""
    chosen = random.permutation(len(example.features))[: settings.sequences].tolist()
    layers = {row: forward(network, example.features[row], settings, random) for row in chosen}
    pairs = [(x, y) for index, x in enumerate(chosen) for y in chosen[:index]]
    total = zero_gradient(network)
    for x, y in pairs:
        pair_gradient(network, example, x, y, layers, settings.boost, total)
    for own in layers.values():
        backward(network, own, total)
    return {name: array / len(pairs) for name, array in total.items()}


def train(sources: list[Source], hmm: PairHmm, settings: Settings) -> PairNetwork:
    """AdamW, with a rate that rises and then falls to nothing."""
    random = np.random.default_rng(settings.seed)
    _, inputs = sources[0].examples[0].features[0].shape
    network = initial(hmm, inputs, settings, random)
    first_direct = network.direct.copy()
    mean = zero_gradient(network)
    square = zero_gradient(network)
    for step in range(1, settings.steps + 1):
        gradients = []
        for index in random.choice(len(sources), settings.families, p=[source.share for source in sources]):
            examples = sources[index].examples
            gradients.append(family_gradient(network, examples[random.integers(len(examples))], settings, random))
        rate = settings.rate * min(step / WARM_UP_STEPS, 1 - step / settings.steps)
        for name, array in vars(network).items():
            gradient = sum(one[name] for one in gradients)
            if name in ("gaps", "offsets") and step > CLIP_AFTER_STEPS:
                limit = CLIP_DEVIATIONS * np.sqrt(square[name])
                gradient = gradient.clip(-limit, limit)
            mean[name] += MEAN_RATE * (gradient - mean[name])
            square[name] += max(SQUARE_RATE, 1 / step) * (gradient**2 - square[name])
            array += rate * mean[name] / (np.sqrt(square[name]) + 1e-8)
            if name in ("project", "convolve", "output"):
                array *= 1 - rate * settings.decay
            elif name == "direct":
                array += rate * settings.anchor * (first_direct - array)
    return network


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("alphabet", choices=list(SETTINGS))
    parser.add_argument("--fold", type=int, choices=FOLDS)
    parser.add_argument("--hmm", type=Path, metavar="YAML", help="the plain pair-HMM (default: the shipped one)")
    parser.add_argument("--output", type=Path, required=True)
    arguments = parser.parse_args(argv)
    alphabet = ALPHABETS[arguments.alphabet]
    hmm = read_model(arguments.hmm) if arguments.hmm else default_model(alphabet)
    if hmm.alphabet is not alphabet or hmm.gap_open.shape != default_model(alphabet).gap_open.shape:
        parser.error(f"--hmm must be a five-state model for {alphabet.name}")
    settings = SETTINGS[alphabet.name]
    if arguments.fold is not None:
        settings = replace(settings, steps=settings.steps // 2)
    network = train(load_examples(arguments.data, hmm, arguments.fold), hmm, settings)
    np.savez_compressed(arguments.output, **asdict(network))


if __name__ == "__main__":
    main()
