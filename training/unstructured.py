"""Short nucleotide families that no base pairing constrains, for the rule that tells structural RNA from DNA."""

import numpy as np

import pywa
from pywa.alphabet import DNA
from pywa.screening.screen import reverse_complement
from pywa.sequences import fold
from training.simulate import Evolution, Random, log_uniform, simulate

# Not the seed of the families that the other steps learn from.
_SEED = 11
_LENGTHS = 50, 400
_CUT_LENGTHS = 50, 150
_ROWS = 3, 30
# A third of the simulations run from nearly identical to saturated, so that neither passes for a sign of RNA.
_DEPTHS = 0.05, 6
_KMER = 11
_OTHER_STRAND_SHARE = 0.3
_C, _G = map(DNA.states.index, "CG")
# In the order ACGT, a transition flips this bit of a base's code.
_TRANSITION = 2


def _family(texts: list[str]) -> pywa.Sequences:
    return pywa.Sequences(tuple(map(str, range(len(texts)))), tuple(texts))


def stretch(reference: pywa.Alignment, length: int, random: Random) -> pywa.Sequences:
    """What the rows have within a random stretch of so many bases of the longest."""
    columns = np.flatnonzero(reference.occupied[reference.sequences.lengths.argmax()])
    kept = columns[random.integers(max(len(columns) - length, 1)) :][:length]
    return _family([row[kept[0] : kept[-1] + 1].replace("-", "") for row in reference.rows])


def short_length(random: Random) -> int:
    return round(log_uniform(random, *_LENGTHS))


def short_simulation(number: int, random: Random) -> pywa.Sequences:
    """One of `simulate`'s short families. Every second one is cut shorter still, as most structural RNAs are."""
    deeper = 1 if number % 3 else log_uniform(random, *_DEPTHS)
    # Every twelfth has hundreds of rows, of which the rule would see a dozen.
    truth = pywa.Alignment.from_dict(simulate("rna", number + number // 11 + 1, _SEED, deeper)[0])
    return stretch(truth, round(log_uniform(random, *_CUT_LENGTHS)), random) if number % 2 else truth.sequences


def window(gene: pywa.Sequences, random: Random) -> pywa.Sequences:
    """A stretch of one row on either strand, with the same stretch of some rows that share a k-mer of it."""
    texts = [fold(gene.residues[row]).strip("N") for row in random.permutation(len(gene))]
    length = short_length(random)
    start = random.integers(max(len(texts[0]) - length, 1))
    piece = texts[0][start : start + length]
    kmers = [(offset, piece[offset : offset + _KMER]) for offset in range(len(piece) - _KMER)]
    found = []
    for text in texts:
        starts = (text.find(kmer) - offset for offset, kmer in kmers if "N" not in kmer)
        if (own := next((place for place in starts if place >= 0), None)) is not None:
            found.append(text[own : own + length])
    if random.random() < _OTHER_STRAND_SHARE:
        found = [reverse_complement(text, DNA) for text in found]
    return _family(found[: round(log_uniform(random, *_ROWS))] or [piece])


def transposon(random: Random) -> pywa.Sequences:
    """Decaying copies of an element with terminal inverted repeats.

    Its CpGs decay fastest. They face each other across the repeats, so their changes can pass for compensatory ones.
    """
    evolution = Evolution(random, "dna")
    arm = random.integers(12, 60)
    master = evolution.root(2 * arm + round(log_uniform(random, 4, 150)))
    states = master["state"]
    is_mismatch = random.random(arm) < random.uniform(0, 0.1)
    states[-arm:] = np.where(is_mismatch, states[-arm:], len(DNA.states) - 1 - states[:arm][::-1])
    cytosines = np.flatnonzero((states[:-1] == _C) & (states[1:] == _G))
    in_cpg = np.append(cytosines, cytosines + 1)
    age, deaminated = random.uniform(0.03, 0.2), random.uniform(0, 0.5)
    texts = []
    for _ in range(round(log_uniform(random, *_ROWS))):
        copy = master.copy()
        copy["state"][in_cpg[random.random(len(in_cpg)) < deaminated]] ^= _TRANSITION
        texts.append("".join(DNA.states[state] for state in evolution.descendant(copy, age)["state"]))
    return _family(texts)
