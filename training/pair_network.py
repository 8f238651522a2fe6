"""Fits the pair network of pywa/pairs/neural/network.py to reference alignments.

    python -m training.pair_network DATA protein --output pywa/pairs/neural/data/protein.npz

The objective is (ln Z(scores + boost on true pairs) - ln Z(scores)) / boost. A small boost makes this the expected
number of true pairs, and a large one their likelihood. Only core pairs count: training on the others
made alignments worse. `--fold 0` or `1` leaves out every second family.
"""

import argparse
import os
from dataclasses import asdict, dataclass, replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import numpy as np

from benchmarks.families import Family, families_in
from pywa.alphabet import ALPHABETS, Alphabet
from pywa.pairs import engine
from pywa.pairs.anchors import no_bands
from pywa.pairs.hmm.model import default_model
from pywa.pairs.neural.network import EXTRA_OUTPUTS, GAP_ROWS, REACH, Array, PairNetwork, windows
from pywa.pairs.neural.survey import survey
from pywa.pairs.pairing import all_pairs

# The share of the steps that each folder gets.
FOLDERS = {
    "protein": {"balibase": 0.45, "sabre": 0.4, "oxbench": 0.15},
    "rna": {"bralibase": 1.0},
    "dna": {"simdna": 1.0},
}
Gradient = dict[str, Array]


@dataclass(frozen=True)
class Settings:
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


def example_of(family: Family, alphabet: Alphabet, most: int, random: np.random.Generator) -> Example | None:
    rows = [row for row in random.permutation(len(family.sequences)) if family.sequences.lengths[row] < 1200][:most]
    if len(rows) < 2:
        return None
    sequences, reference = family.sequences.take(rows), family.reference
    first = survey(sequences, alphabet, all_pairs(sequences), no_bands, 1)[0]
    return Example(
        np.split(first.residues, sequences.offsets[1:-1]),
        [np.flatnonzero(reference.occupied[row]) for row in rows],
        [np.array([letter.isupper() for letter in reference.sequences.residues[row]]) for row in rows],
        first.pairs,
    )


def load_examples(data: Path, name: str, fold: int | None) -> list[tuple[list[Example], float]]:
    """Each family is surveyed at two sizes, so that the network meets thin profiles too."""
    random, groups = np.random.default_rng(0), []
    for folder, share in FOLDERS[name].items():
        families = [f for index, f in enumerate(families_in(data / "benchmarks" / folder)) if index % 2 != fold]
        sizes = [
            (f, size)
            for f in families
            for size in (16, int(random.integers(2, 7)))
            if size == 16 or size < len(f.sequences)
        ]
        groups.append((list(filter(None, (example_of(f, ALPHABETS[name], size, random) for f, size in sizes))), share))
    return groups


def initial(alphabet: Alphabet, inputs: int, settings: Settings, random: np.random.Generator) -> PairNetwork:
    """Close to the plain pair-HMM: the vectors start as the eigenvectors of its log odds."""
    model, size, letters = default_model(alphabet), settings.vector, len(alphabet.states)
    values, vectors = np.linalg.eigh(np.log(model.match / np.outer(model.background, model.background)))
    direct, metric = random.normal(0, 0.03, (inputs, size + EXTRA_OUTPUTS)), np.zeros((size, 3))
    direct[:letters, :letters], metric[:, 0] = vectors * np.sqrt(abs(values)), 0.5
    metric[:letters, 0] = np.sign(values)
    gaps = np.zeros((3, 4, 3))
    gaps[:, :, 0] = np.log(np.append(model.gap_open * (1 - model.gap_extend), model.gap_extend))
    gaps[::2, :2, 0] += 2
    window = (2 * REACH + 1) * settings.projected
    arrays = [
        random.normal(0, 0.3, (inputs, settings.projected)),
        np.zeros(settings.projected),
        random.normal(0, window**-0.5, (window, settings.hidden)),
        np.zeros(settings.hidden),
        random.normal(0, 0.03, (settings.hidden, size + EXTRA_OUTPUTS)),
        direct,
        np.zeros(size + EXTRA_OUTPUTS),
        metric,
        gaps,
        np.array([[0, 0, 0], [-1, 0, 0]]),
    ]
    return PairNetwork(*(array.astype(np.float32) for array in arrays))


def pair_gradient(
    network: PairNetwork,
    example: Example,
    x: int,
    y: int,
    sides: dict,
    settings: Settings,
    total: Gradient,
    by_output: dict,
) -> None:
    """Add one pair's gradient: to `total` for its own parameters, and to `by_output` for the network's outputs."""
    closeness, size = example.closeness[x, y], len(network.metric)
    problem = network.problem(sides[x], sides[y], closeness)
    lengths = {x: problem.x_length, y: problem.y_length}
    _, in_x, in_y = np.intersect1d(example.columns[x], example.columns[y], return_indices=True)
    is_core = example.is_core[x][in_x]
    partner, boost = np.full(lengths[x] + 1, -1, np.int32), np.ones(lengths[x] + 1, np.float32)
    partner[in_x + 1], boost[in_x + 1] = in_y + 1, np.exp(settings.boost * is_core)

    boosted = engine.posterior(
        problem._replace(weights=problem.weights._replace(bonus_column=partner, bonus=boost)), 2, True
    ).counts
    matches = boosted.matches[:, : lengths[y] + 1].astype(np.float32)
    free = engine.posterior(problem, 2, True).counts
    np.subtract(matches, free.matches[:, : lengths[y] + 1], out=matches, casting="same_kind")
    matches[abs(matches) < 1e-9] = 0  # denormal numbers would slow the products below
    scale, metric = 1 / (is_core.sum() + 30), network.metric @ closeness

    for own, other, table, gaps in (
        (x, y, matches, boosted.x_gaps - free.x_gaps),
        (y, x, matches.T, boosted.y_gaps - free.y_gaps),
    ):
        met, length = scale * (table @ sides[other].vectors)[1:], lengths[own]
        by_output[own][:, :size] += met[:, :size] * metric
        by_output[own][:, size] += met[:, size]
        regions = np.array([gaps[:4, 0], gaps[:4, 1:length].sum(axis=1), gaps[:4, length]])
        total["gaps"] += scale * regions[:, :, None] * closeness
        gaps[:2, length] = 0
        by_output[own][:, size + 1 :] += scale * gaps[GAP_ROWS, 1 : length + 1].T
    total["metric"] += np.outer((met[:, :size] * sides[y].vectors[1:, :size]).sum(axis=0), closeness)
    total["offsets"] += np.outer([met[:, size].sum(), scale * (boosted.switches - free.switches)], closeness)


def family_gradient(
    network: PairNetwork, example: Example, settings: Settings, random: np.random.Generator
) -> Gradient:
    chosen = random.permutation(len(example.features))[: settings.sequences].tolist()
    total = {name: np.zeros_like(array) for name, array in vars(network).items()}
    sides, by_output, layers = {}, {}, {}
    for row in chosen:
        features = example.features[row]
        noisy = features + settings.input_noise * random.standard_normal(features.shape, np.float32)
        projected = np.tanh(noisy @ network.project + network.project_bias)
        around = windows(projected)
        kept = (random.random((len(features), settings.hidden), np.float32) > settings.dropout) / np.float32(
            1 - settings.dropout
        )
        hidden = np.maximum(around @ network.convolve + network.convolve_bias, 0) * kept
        outputs = hidden @ network.output + features @ network.direct + network.output_bias
        sides[row], by_output[row], layers[row] = (
            network.side(outputs),
            np.zeros_like(outputs),
            (projected, around, hidden, kept),
        )
    pairs = [(x, y) for index, x in enumerate(chosen) for y in chosen[:index]]
    for x, y in pairs:
        pair_gradient(network, example, x, y, sides, settings, total, by_output)
    for row, (projected, around, hidden, kept) in layers.items():
        features, outer = example.features[row], by_output[row]
        by_hidden = outer @ network.output.T * kept * (hidden > 0)
        by_window = (by_hidden @ network.convolve.T).reshape(len(features), 2 * REACH + 1, -1)
        by_padded = np.zeros((len(features) + 2 * REACH, settings.projected), np.float32)
        for shift in range(2 * REACH + 1):
            by_padded[shift : shift + len(features)] += by_window[:, shift]
        by_projected = by_padded[REACH:-REACH] * (1 - projected**2)
        total["direct"] += features.T @ outer
        for name, given, slope in (
            ("output", hidden, outer),
            ("convolve", around, by_hidden),
            ("project", features, by_projected),
        ):
            total[name] += given.T @ slope
            total[f"{name}_bias"] += slope.sum(axis=0)
    return {name: array / len(pairs) for name, array in total.items()}


def train(groups: list[tuple[list[Example], float]], alphabet: Alphabet, settings: Settings) -> PairNetwork:
    """AdamW, with a rate that rises and then falls to nothing."""
    random = np.random.default_rng(settings.seed)
    network = initial(alphabet, groups[0][0][0].features[0].shape[1], settings, random)
    mean, square = ({name: np.zeros_like(array) for name, array in vars(network).items()} for _ in range(2))
    first_direct = network.direct.copy()
    for step in range(1, settings.steps + 1):
        picked = (
            groups[index][0]
            for index in random.choice(len(groups), settings.families, p=[share for _, share in groups])
        )
        gradients = [
            family_gradient(network, examples[random.integers(len(examples))], settings, random) for examples in picked
        ]
        rate = settings.rate * min(step / 30, 1 - step / settings.steps)
        for name, array in vars(network).items():
            gradient = sum(one[name] for one in gradients)
            if name in ("gaps", "offsets") and step > 10:
                gradient = gradient.clip(-5 * np.sqrt(square[name]), 5 * np.sqrt(square[name]))
            mean[name] += 0.1 * (gradient - mean[name])
            square[name] += max(0.01, 1 / step) * (gradient**2 - square[name])
            array += rate * mean[name] / (np.sqrt(square[name]) + 1e-8)
            if name in ("project", "convolve", "output"):
                array *= 1 - rate * settings.decay
            elif name == "direct":
                array += rate * settings.anchor * (first_direct - array)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("alphabet", choices=list(FOLDERS))
    parser.add_argument("--fold", type=int, choices=[0, 1])
    parser.add_argument("--output", type=Path, required=True)
    arguments = parser.parse_args()
    groups = load_examples(arguments.data, arguments.alphabet, arguments.fold)
    settings = SETTINGS[arguments.alphabet]
    if arguments.fold is not None:
        settings = replace(settings, steps=settings.steps // 2)
    network = train(groups, ALPHABETS[arguments.alphabet], settings)
    np.savez_compressed(arguments.output, **asdict(network))


if __name__ == "__main__":
    main()
