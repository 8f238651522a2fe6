"""A pair network that also reads a language model's embedding of each residue. `training/language_head.py` fits it."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import safetensors.numpy

from pywa.pairs.language.esm import Esm
from pywa.pairs.language.near_copies import borrowers, lent_places
from pywa.pairs.language.store import StoredModel
from pywa.pairs.neural.network import Array, PairNetwork, read_network
from pywa.pairs.neural.survey import Survey
from pywa.progress import track
from pywa.resources import thread_map

DATA = Path(__file__).parent / "data"
# A standardised channel is limited to so many standard deviations.
LIMIT = 4


def standardised(embedding: Array, moments: Array) -> Array:
    """`moments` has each channel's mean and standard deviation."""
    return ((embedding - moments[0]) / moments[1]).clip(-LIMIT, LIMIT)


@dataclass(frozen=True, eq=False)
class LanguageNetwork(PairNetwork):
    """A residue's features are those of the survey, and then its standardised embedding."""

    esm: Esm

    def family_outputs(self, survey: Survey, threads: int | None) -> Iterable[Array]:
        residues = [letters.upper() for letters in survey.sequences.residues]
        surveyed = np.split(survey.residues, survey.sequences.offsets[1:-1])
        groups = borrowers(residues)
        outputs: dict[int, Array] = {}

        def embed(lender: int) -> None:
            embedding = standardised(self.esm.embed(residues[lender]), self.layers["moments"])
            for row in groups[lender]:
                features = np.hstack([surveyed[row], embedding[lent_places(residues[row], residues[lender])]])
                outputs[row] = self.outputs(features, np.zeros(len(features), np.int32))

        for _ in track(thread_map(embed, groups, threads), "language model", len(groups)):
            pass
        return map(outputs.pop, range(len(residues)))


@functools.cache
def read_esm(model: StoredModel) -> Esm:
    model.require_intact()
    # Given a path, the library calls statx, which hangs in an image that Apptainer mounts with libfuse 3.18.
    return Esm.of(safetensors.numpy.load(model.path.read_bytes()).__getitem__, model.checkpoint.taps)


@functools.cache
def language_network(model: StoredModel, heads: Path | None = None) -> LanguageNetwork:
    """Return a model with its head, by default the one that ships. A process reads each once."""
    head = read_network((heads or DATA) / f"{model.checkpoint.name}.npz")
    return LanguageNetwork(head.layers, head.steps, head.pair, read_esm(model))
