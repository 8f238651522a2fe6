"""Simulates families with a known alignment and tree, to fit and to test on.

    python -m training.simulate protein 240 OUT/protein

They differ on purpose from the tree sampler's own model: lopsided trees, gaps with long tails that cluster in fast
regions, site profiles, fragments, and stretches that are not homologous. Family k depends on k and the seed alone.
"""

import argparse
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import pywa
from pywa.alphabet import DNA, PROTEIN
from pywa.phylo.codon_model import CodonModel
from pywa.phylo.models import parse_model

KINDS = ("protein", "dna", "rna", "codons")
_LETTERS = {
    "protein": list(PROTEIN.states),
    "dna": list(DNA.states),
    "rna": list("ACGU"),
    "codons": list(map("".join, product(DNA.states, repeat=3))),
}
# The range of the mean distance from the root to a leaf, in substitutions for each site.
_DEPTHS = {"protein": (0.08, 2.2), "dna": (0.03, 0.9), "rna": (0.05, 0.7), "codons": (0.2, 3.0)}
_LENGTHS = {"protein": (80, 500), "dna": (200, 1000), "rna": (70, 400), "codons": (80, 350)}
_INDEL_RATES = {"protein": (0.008, 0.06), "dna": (0.015, 0.12), "rna": (0.015, 0.12), "codons": (0.005, 0.04)}
_PROFILES = 8
_LONGEST_GAP = 80
_MOST_RESIDUES = 60_000
_MANY_LEAVES = (150, 1000)
_LENGTHS_OF_MANY = {"protein": (100, 200), "dna": (250, 500), "rna": (250, 500), "codons": (100, 200)}

Random = np.random.Generator


def log_uniform(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


@dataclass
class Node:
    length: float = 0.0
    children: list["Node"] = field(default_factory=list)
    name: str = ""

    def newick(self) -> str:
        inside = f"({','.join(child.newick() for child in self.children)})" if self.children else self.name
        return f"{inside}:{self.length:.6f}"


def random_tree(random: Random, leaves: int, depth: float) -> Node:
    """Lineages split at random. The tree may favour its newest, which makes a ladder, and its clock is loose."""
    ladder = random.choice([0, 0, 0.4, 0.8])
    bunching = random.uniform(0.6, 2)  # 1 is a Yule tree, and 2 a coalescent
    looseness = random.uniform(0.1, 0.9)
    root = Node()
    tips = [root]
    branches = []
    while len(tips) < leaves:
        parent = tips.pop(-1 if random.random() < ladder else random.integers(len(tips)))
        parent.children = [Node(), Node()]
        tips += parent.children
        branches += parent.children
        wait = random.exponential() / len(tips) ** bunching
        for tip in tips:
            tip.length += wait
    for branch in branches:
        branch.length *= random.lognormal(0, looseness)

    def summed_depth(node: Node, above: float) -> float:
        return sum(summed_depth(child, above + child.length) for child in node.children) if node.children else above

    scale = depth * leaves / summed_depth(root, 0)
    for branch in branches:
        branch.length *= scale
    for number, tip in enumerate(random.permutation(np.array(tips)), 1):
        tip.name = f"t{number}"
    return root


class Substitutions:
    """Classes of site, each with a reversible rate matrix; they average one substitution in unit time."""

    def __init__(self, exchanges: NDArray[np.float64], frequencies: NDArray[np.float64]) -> None:
        self.frequencies = frequencies
        root = np.sqrt(np.maximum(frequencies, 1e-12))
        leaving = np.einsum("cij,cj->ci", exchanges, frequencies)
        symmetric = exchanges * root[:, :, None] * root[:, None] - leaving[:, :, None] * np.eye(len(root.T))
        self._rates, vectors = np.linalg.eigh(symmetric / (leaving * frequencies).sum(axis=1).mean())
        self._right = vectors / root[:, :, None]
        self._left = vectors.transpose(0, 2, 1) * root[:, None]

    @classmethod
    def random(cls, random: Random, kind: str, plain: bool = False) -> "Substitutions":
        if kind == "codons":
            model = CodonModel.counted(random.choice(64, 600, p=random.dirichlet(np.full(64, 3))), 1)
            kappa, omega = random.uniform(1.5, 5), log_uniform(random, 0.05, 0.6)
            model = CodonModel(1, model.frequencies, kappa, omega, random.uniform(0.4, 2), random.uniform(0, 0.8))
            return cls(model.exchangeabilities, np.tile(model.frequencies, (len(model.exchangeabilities), 1)))
        if kind == "protein":
            protein = parse_model(random.choice(["LG", "WAG", "JTT"]), pywa.Sequences(("any",), ("E",)))
            lower, mean = protein.matrix, protein.equilibrium
        else:
            lower = np.tril(random.lognormal(0, 0.3, (4, 4)), -1)
            lower[[2, 3], [0, 1]] *= random.uniform(1.5, 6)  # the transitions
            mean = random.dirichlet(np.full(4, 15))
        concentration = len(mean) * random.choice([100] if plain else [0.5, 2, 100])
        frequencies = 0.97 * random.dirichlet(concentration * mean, _PROFILES) + 0.03 * mean
        return cls(np.tile(lower + lower.T, (_PROFILES, 1, 1)), frequencies)

    def fresh(self, random: Random, classes: NDArray[np.int64]) -> NDArray[np.int64]:
        return _draw(random, self.frequencies[classes])

    def evolved(
        self, random: Random, states: NDArray[np.int64], classes: NDArray[np.int64], times: NDArray[np.float64]
    ) -> NDArray[np.int64]:
        weights = self._right[classes, states] * np.exp(self._rates[classes] * times[:, None])
        return _draw(random, np.einsum("se,sej->sj", weights, self._left[classes]) * (self.frequencies[classes] > 0))


def _draw(random: Random, chances: NDArray[np.float64]) -> NDArray[np.int64]:
    cumulative = np.cumsum(chances.clip(0), axis=1)
    return (cumulative <= random.random((len(chances), 1)) * cumulative[:, -1:]).sum(axis=1)


SITE = np.dtype([("column", int), ("state", int), ("kind", int), ("rate", float), ("region", float)])


class Evolution:
    """One family's process. A sequence is an array of `SITE`, and `order` lists all columns from left to right."""

    def __init__(self, random: Random, kind: str, indel_scale: float = 1, plain: bool = False) -> None:
        self._random = random
        self._substitutions = Substitutions.random(random, kind, plain)
        self._shape = 30 if kind == "codons" else log_uniform(random, 0.4, 5)
        self._patchiness = random.choice([0, 0.3, 0.6]) * (not plain)
        self._clustering = random.choice([0, 1, 3])
        self._indel_rate = log_uniform(random, *_INDEL_RATES[kind]) * indel_scale
        self._deletion_share = random.uniform(0.4, 0.65)
        sizes = np.arange(1, _LONGEST_GAP + 1)
        tail = sizes ** -random.uniform(1.4, 2.2) if random.random() < 0.65 else random.uniform(0.5, 0.85) ** sizes
        self._gap_chances = tail / tail.sum()
        self.order: list[int] = []

    def new_sites(self, region: NDArray[np.float64], after: int | None) -> NDArray[np.void]:
        """In new columns, straight after the column `after`, or first."""
        sites = np.zeros(len(region), SITE)
        sites["column"] = len(self.order) + np.arange(len(sites))
        sites["kind"] = self._random.integers(len(self._substitutions.frequencies), size=len(sites))
        sites["state"] = self._substitutions.fresh(self._random, sites["kind"])
        sites["region"] = region
        sites["rate"] = region * self._random.gamma(self._shape, 1 / self._shape, len(sites))
        place = 0 if after is None else self.order.index(after) + 1
        self.order[place:place] = sites["column"].tolist()
        return sites

    def root(self, length: int) -> NDArray[np.void]:
        patches = self._random.lognormal(0, self._patchiness, length)
        region = np.repeat(patches, self._random.geometric(1 / 15, length))[:length]
        return self.new_sites(region / region.mean(), None)

    def descendant(self, sites: NDArray[np.void], time: float) -> NDArray[np.void]:
        random = self._random
        sites = sites.copy()
        sites["state"] = self._substitutions.evolved(random, sites["state"], sites["kind"], time * sites["rate"])
        for _ in range(random.poisson(2 * self._indel_rate * time * len(sites))):
            liability = sites["region"] ** self._clustering
            place = random.choice(len(sites), p=liability / liability.sum())
            size = 1 + random.choice(_LONGEST_GAP, p=self._gap_chances)
            if random.random() > self._deletion_share:
                inserted = self.new_sites(np.full(size, sites["region"][place]), sites["column"][place])
                sites = np.insert(sites, place + 1, inserted)
            elif len(sites) > size + 20:
                sites = np.delete(sites, slice(max(place - size // 2, 0), place + (size + 1) // 2))
        return sites

    def with_foreign_stretch(self, sites: NDArray[np.void]) -> NDArray[np.void]:
        """As a wrong exon leaves it."""
        size = self._random.integers(10, 11 + len(sites) // 4)
        start = int(np.clip(self._random.integers(-size, len(sites)), 0, max(len(sites) - size, 0)))
        foreign = self.new_sites(np.ones(self._random.integers(10, size + 10)), sites["column"][start])
        return np.concatenate([sites[:start], foreign, sites[start + size :]])


def fragment(random: Random, row: NDArray, shares: tuple[float, float] = (0.25, 0.6)) -> NDArray:
    """A stretch of the row, which half of the time reaches one of its ends."""
    size = max(round(len(row) * random.uniform(*shares)), 1)
    spare = len(row) - size
    start = random.choice([0, spare, random.integers(spare + 1)], p=[0.25, 0.25, 0.5])
    return row[start : start + size]


def as_downloaded(random: Random, evolution: Evolution, tips: dict[str, NDArray[np.void]]) -> None:
    """Give some rows flanks of their own, cut others down to one stretch or another, and add copies and near-copies."""
    flank_share, cut_share = random.choice([0, 0.1, 0.4]), random.choice([0, 0.2, 0.8])
    stretches = [np.sort(random.uniform(size=2)) * 0.7 + [0, 0.3] for _ in range(2)]
    for name, sites in list(tips.items())[1:]:
        if random.random() < cut_share:
            first, last = (stretches[random.integers(2)] + random.normal(0, 0.02, 2)).clip(0, 1) * len(sites)
            tips[name] = sites[int(first) : max(int(last), int(first) + 1)]
        elif random.random() < flank_share:
            before, after = (np.ones(round(log_uniform(random, 3, len(sites) + 3))) for _ in range(2))
            ends = evolution.new_sites(before, None), evolution.new_sites(after, evolution.order[-1])
            tips[name] = np.concatenate([ends[0], sites, ends[1]])
    for original in random.choice(list(tips), random.choice([0, 1, 3])):
        for _ in range(random.geometric(0.2)):
            tips[f"t{len(tips) + 1}"] = evolution.descendant(tips[original], random.choice([0, 0.005]))


def simulate(
    kind: str,
    number: int,
    seed: int = 1,
    deeper: float = 1,
    untidy: bool = False,
    many: bool = False,
    plain: bool = False,
) -> tuple[dict[str, str], str]:
    """Return the true alignment's rows, and the tree. `deeper` multiplies its lengths.

    An `untidy` family is `as_downloaded`, and its tree lacks the copies. One of `many` rows has up to a thousand.
    A `plain` one has whole rows, and neither site profiles nor fast regions.
    """
    random = np.random.default_rng([seed, KINDS.index(kind), number])
    leaves = round(log_uniform(random, 2, 48) if number % 12 else log_uniform(random, 48, 500))
    length = min(round(log_uniform(random, *_LENGTHS[kind])), _MOST_RESIDUES // leaves)
    if many:
        leaves, length = round(log_uniform(random, *_MANY_LEAVES)), round(log_uniform(random, *_LENGTHS_OF_MANY[kind]))
    shallowest, deepest = _DEPTHS[kind]
    depth = log_uniform(random, shallowest, deepest) ** 0.6 * deepest**0.4  # easy families teach little
    tree = random_tree(random, leaves, deeper * depth)
    evolution = Evolution(random, kind, log_uniform(random, 0.02, 0.5) if many else 1, plain)
    fragment_share = random.choice([0, 0, 0, 0.15, 0.35]) * (leaves > 3 and not plain)
    foreign_share = random.choice([0, 0, 0, 0.1]) * (leaves > 3 and not plain)
    tips = {}
    waiting = [(tree, evolution.root(length))]
    while waiting:
        node, sites = waiting.pop()
        waiting += [(child, evolution.descendant(sites, child.length)) for child in node.children]
        if not node.children:
            sites = evolution.with_foreign_stretch(sites) if random.random() < foreign_share else sites
            tips[node.name] = fragment(random, sites) if random.random() < fragment_share else sites
    if untidy:
        as_downloaded(random, evolution, tips)
    letters = np.array(_LETTERS[kind])
    rank = np.argsort(evolution.order)
    rows = {}
    for name in sorted(tips, key=lambda name: int(name[1:])):
        row = np.full(len(rank), "-" * len(letters[0]), letters.dtype)
        row[rank[tips[name]["column"]]] = letters[tips[name]["state"]]
        rows[name] = "".join(row)
    return rows, tree.newick() + ";"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("count", type=int)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--deeper", type=float, default=1, help="multiply the trees' lengths by this")
    parser.add_argument("--untidy", action="store_true", help="add long missing ends, flanks and copies")
    parser.add_argument("--many", action="store_true", help="150 to 1,000 rows, with rarer gaps")
    parser.add_argument("--plain", action="store_true", help="no site profiles, fast regions or damaged rows")
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for number in range(arguments.count):
        rows, tree = simulate(
            arguments.kind, number, arguments.seed, arguments.deeper, arguments.untidy, arguments.many, arguments.plain
        )
        pywa.write_alignment(rows, arguments.folder / f"{arguments.kind}{number:03}.fa")
        (arguments.folder / f"{arguments.kind}{number:03}.nwk").write_text(tree + "\n")


if __name__ == "__main__":
    main()
