"""Small, hard families with a known true alignment, evolved along a random tree. The same seed gives the same family.

    family = protein_family(seed=1)
    family.sp(pywa.align_probcons(family.sequences).alignment)

One family is noisy, so compare two methods by `mean_sp` over a few seeds.
"""

from dataclasses import dataclass

import numpy as np

import pywa

# A substitution mostly stays within its group: similar amino acids, or a transition.
AMINO_GROUPS = ("ILVM", "FYW", "KRH", "DENQ", "AST", "GP", "C")
NUCLEOTIDE_GROUPS = ("AG", "CT")
WITHIN_GROUP = 0.55
MEAN_INDEL_LENGTH = 3
# The shape of the gamma distribution of the sites' rates, whose mean is 1.
RATE_SHAPE = 2


@dataclass(frozen=True)
class Family:
    """`rows` is the true alignment, from name to gapped row."""

    rows: dict

    @property
    def sequences(self):
        return {name: row.replace("-", "") for name, row in self.rows.items()}

    @property
    def truth(self):
        return pywa.Alignment.from_dict(self.rows)

    def sp(self, alignment):
        """The share of the true residue pairs that the alignment has."""
        return pywa.score_accuracy(alignment, self.truth).sp


@dataclass(frozen=True)
class Site:
    column: int
    letter: str
    rate: float


class Evolution:
    """`columns` lists every site that ever arose, in the order of the true alignment."""

    def __init__(self, seed, groups, indel_rate):
        self.random = np.random.default_rng(seed)
        self.groups = groups
        self.letters = "".join(groups)
        self.indel_rate = indel_rate
        self.columns = []

    def pick(self, letters):
        return letters[self.random.integers(len(letters))]

    def new_sites(self, count, after=None):
        place = self.columns.index(after.column) + 1 if after else 0
        fresh = range(len(self.columns), len(self.columns) + count)
        self.columns[place:place] = fresh
        return [Site(column, self.pick(self.letters), self.random.gamma(RATE_SHAPE) / RATE_SHAPE) for column in fresh]

    def substituted(self, site, time):
        letter = site.letter
        for _ in range(self.random.poisson(site.rate * time)):
            group = next(group for group in self.groups if letter in group)
            letter = self.pick(group if self.random.random() < WITHIN_GROUP else self.letters)
        return Site(site.column, letter, site.rate)

    def descendant(self, sites, time):
        sites = [self.substituted(site, time) for site in sites]
        for _ in range(self.random.poisson(self.indel_rate * time * len(sites))):
            size = int(self.random.geometric(1 / MEAN_INDEL_LENGTH))
            place = int(self.random.integers(len(sites) + 1))
            if self.random.random() < 0.5:
                sites[place:place] = self.new_sites(size, after=sites[place - 1] if place else None)
            elif size < len(sites):
                del sites[place : place + size]
        return sites

    def leaves(self, sites, count, height):
        """The `count` descendants of `sites`, each `height` later."""
        if count == 1:
            return [self.descendant(sites, height)]
        left = int(self.random.integers(1, count))
        found = []
        for size in (left, count - left):
            branch = height * self.random.uniform(0.1, 0.5)
            found += self.leaves(self.descendant(sites, branch), size, height - branch)
        return found


def evolved_family(seed, groups, count, length, height, indel_rate):
    """`height` is the substitutions at a site from root to leaf, and `indel_rate` the indels for each of those."""
    evolution = Evolution(seed, groups, indel_rate)
    leaves = evolution.leaves(evolution.new_sites(length), count, height)
    letters = [{site.column: site.letter for site in leaf} for leaf in leaves]
    used = [column for column in evolution.columns if any(column in own for own in letters)]
    rows = ["".join(own.get(column, "-") for column in used) for own in letters]
    # Shuffled, so that the order of the input says nothing of the tree.
    return Family({f"s{number}": rows[leaf] for number, leaf in enumerate(evolution.random.permutation(count))})


def protein_family(seed, count=8, length=80, height=1.3, indel_rate=0.03):
    return evolved_family(seed, AMINO_GROUPS, count, length, height, indel_rate)


def dna_family(seed, count=8, length=120, height=0.55, indel_rate=0.06):
    return evolved_family(seed, NUCLEOTIDE_GROUPS, count, length, height, indel_rate)


@dataclass(frozen=True)
class RnaFamily(Family):
    """`partners` has the column that each column pairs with, or -1."""

    partners: np.ndarray


# Lengths: of a stem, and of the unpaired stretch after it. A stem's number closes it the second time that it appears.
CLOVERLEAF = ((0, 7, 2), (1, 6, 7), (1, 6, 2), (2, 7, 6), (2, 7, 4), (3, 6, 7), (3, 6, 1), (0, 7, 3))
BASE_PAIRS = ("GC", "CG", "GC", "CG", "AU", "UA")


def rna_family(seed, count=8, height=0.45):
    """Stems whose sides change together, between loops that evolve as DNA does. Each row is `height` from the root."""
    random = np.random.default_rng(seed)
    stems = {}
    for number, size, _ in CLOVERLEAF:
        pairs = np.tile(random.choice(BASE_PAIRS, size), (count, 1))
        stems[number] = np.where(random.random(pairs.shape) < height, random.choice(BASE_PAIRS, pairs.shape), pairs)
    rows = count * [""]
    opened = {}
    partners = {}
    for number, size, loop in CLOVERLEAF:
        columns = range(len(rows[0]), len(rows[0]) + size)
        if number in opened:
            partners |= dict(zip([*opened[number], *columns], [*columns[::-1], *opened[number][::-1]], strict=True))
            sides = ["".join(pair[1] for pair in own[::-1]) for own in stems[number]]
        else:
            opened[number] = columns
            sides = ["".join(pair[0] for pair in own) for own in stems[number]]
        loops = evolved_family(random.integers(1 << 30), ("AG", "CU"), count, loop, height, 0.15).rows.values()
        rows = [row + side + own for row, side, own in zip(rows, sides, loops, strict=True)]
    named = {f"s{number}": row for number, row in enumerate(rows)}
    return RnaFamily(named, np.array([partners.get(column, -1) for column in range(len(rows[0]))]))


def mean_sp(align, families):
    """`align` takes a dictionary of sequences, and gives an alignment."""
    return float(np.mean([family.sp(align(family.sequences)) for family in families]))
