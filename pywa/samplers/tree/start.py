"""Where the chains start: progressive alignments of ancestral profiles."""

import functools
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet
from pywa.phylo.gamma import gamma_rates
from pywa.phylo.models import parse_model
from pywa.progressive.ancestors import LENGTHS, AncestorAligner, Codes, JoinModel
from pywa.resources import require_memory
from pywa.samplers.tree.guide import guide_tree
from pywa.sequences import Sequences
from pywa.trees.clustering import Joins

# Gamma classes of rate. An amino acid's own letter says much of how conserved its site is, and a base's does not.
_CLASSES = {"protein": 2, "dna": 4}
_SHAPE = 0.8
_LEAST_TRANSITION = 1e-5
# A family is deep if it has more clusters than this. Chance then offers far more gaps than are true, so they cost more.
_MOST_SHALLOW_CLUSTERS = 16
_INDEL_RATE, _DEEP_INDEL_RATE = 0.02, 0.004
# The standard deviation of the noise on the logarithm of the indel rate.
_NOISE = 0.3
# For each row and column, in the steps that follow.
_BYTES_PER_CELL = 30


@functools.cache
def _join_model(alphabet: Alphabet) -> JoinModel:
    """Each state of a profile is a letter in one class of rates, so a profile remembers which sites are conserved."""
    model = parse_model("LG" if alphabet.is_protein else "K80{3}", Sequences(("any",), ("A",)), alphabet.name)
    values, right, left = model.eigensystem
    classes = _CLASSES[alphabet.name]
    size = len(values)
    transitions = np.zeros((len(LENGTHS), classes * size, classes * size), np.float32)
    for number, rate in enumerate(gamma_rates(_SHAPE, classes)):
        own = slice(number * size, (number + 1) * size)
        chances = right * np.exp(np.outer(rate * LENGTHS, values))[:, None] @ left
        transitions[:, own, own] = chances.round(5).clip(_LEAST_TRANSITION)  # rounded, so that every BLAS agrees
    frequencies = np.tile(model.equilibrium / classes, classes).astype(np.float32)
    return JoinModel(alphabet, frequencies, transitions, _INDEL_RATE)


def coded_rows(codes: NDArray[np.uint8], unknown: int, sequences: Sequences, alphabet: Alphabet) -> list[Codes]:
    """Return the codes of each row's residues or codons, with `unknown` for a protein's initial methionine.

    Every whole protein has one, so it is no reason to join two starts across a long gap.
    """
    rows = np.split(codes.copy(), sequences.offsets[1:-1])
    for row, residues in zip(rows, sequences.residues, strict=True):
        if alphabet.is_protein and residues.startswith(("M", "m")):
            row[0] = unknown
    return rows


class Start:
    """Aligns one family progressively, on its guide tree or on any other."""

    def __init__(self, sequences: Sequences, alphabet: Alphabet, threads: int | None) -> None:
        self._sequences = sequences
        self._model = _join_model(alphabet.plain)
        self._rows = coded_rows(alphabet.encode(sequences.letters), alphabet.unknown, sequences, alphabet)
        self.guide_tree, clusters = guide_tree(sequences, alphabet.plain, threads)
        self.is_deep = clusters > _MOST_SHALLOW_CLUSTERS

    @functools.cached_property
    def first_alignment(self) -> Alignment:
        return self.alignment(self.guide_tree)

    def alignment(
        self, tree: Joins, indel_rate: float | None = None, random: np.random.Generator | None = None
    ) -> Alignment:
        """Return the progressive alignment on a tree.

        With `random`, the indel rate is perturbed, and half of the time the sequences are aligned from their ends.
        """
        rate = indel_rate or (_DEEP_INDEL_RATE if self.is_deep else _INDEL_RATE)
        aligner = AncestorAligner(
            replace(self._model, indel_rate=rate * (random.lognormal(0, _NOISE) if random else 1))
        )
        if random and random.random() < 0.5:
            backwards = aligner.align([row[::-1] for row in self._rows], tree)
            by_row = np.split(backwards.max(initial=0) - backwards, self._sequences.offsets[1:-1])
            columns = np.concatenate([row[::-1] for row in by_row])
        else:
            columns = aligner.align(self._rows, tree)
        width = int(columns.max(initial=0)) + 1
        job = f"an alignment of {len(self._rows):,} rows that has grown to {width:,} columns"
        require_memory(_BYTES_PER_CELL * len(self._rows) * width, job, "Check that the sequences are all homologous.")
        return Alignment.from_columns(self._sequences, columns)
