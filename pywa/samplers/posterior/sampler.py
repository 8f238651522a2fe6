"""From sequences to samples, by the posterior method."""

from typing import Any

from pywa.codons import as_codons, to_align
from pywa.confidence.calibration import CURRENT
from pywa.errors import UsageError
from pywa.pairs.neural.network import default_network
from pywa.samplers.posterior.draws import draw_alignments
from pywa.samplers.posterior.evidence import gather_evidence
from pywa.samplers.posterior.recipes import RECIPES
from pywa.samples import Batch, Samples
from pywa.sequences import as_sequences


def sample_alignments(
    sequences: Any,
    count: int = 100,
    *,
    first: int = 1,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: str | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> Samples:
    """Plausible alignments, from pair posteriors. They are numbers `first` onwards of the series that `seed` starts."""
    if count < 1 or first < 1 or seed < 0:
        raise UsageError("the number of samples and the first of them must be 1 or more, and the seed 0 or more.")
    sequences = as_sequences(sequences)
    aligned, kind = to_align(sequences, alphabet, codons, genetic_code)
    recipe = RECIPES[kind.name]
    evidence = gather_evidence(aligned, kind, default_network(kind), recipe, threads)
    draws = draw_alignments(evidence, recipe, range(first - 1, first - 1 + count), seed, threads)
    batches = (Batch.of((as_codons(one, sequences) if codons else one).occupied) for one in draws)
    return Samples(sequences, batches, calibration=CURRENT["codons" if codons else kind.name])
