"""ProbCons (Do et al. 2005): posteriors, consistency, a guide tree, progressive alignment and refinement."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import alphabet_of
from pywa.errors import InputError, UsageError
from pywa.pairs import engine
from pywa.pairs.chains import best_chain, expected_accuracy, pairwise_alignment
from pywa.pairs.hmm.model import PairHmm, default_model
from pywa.pairs.hmm.training import maximized, tally_pair, total
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import all_pairs, encoded, map_pairs, require_room
from pywa.progress import track
from pywa.progressive.clustering import expected_accuracy_tree, upgma
from pywa.progressive.merging import Merger
from pywa.sequences import Sequences, as_sequences

log = logging.getLogger(__name__)

# Posteriors above the cutoff for each residue of a pair, in distant families.
_MATCHES_PER_RESIDUE = 7


@dataclass(frozen=True, eq=False)
class ProbconsResult:
    """`reliability` is each column's mean posterior over its residue pairs, before consistency; 0 without a pair."""

    alignment: Alignment
    reliability: NDArray[np.float64] = field(repr=False)


def model_for(sequences: Sequences, model: PairHmm | None, alphabet: str | None, states: int = 5) -> PairHmm:
    found = alphabet_of(sequences, alphabet)
    if states not in (3, 5):
        raise UsageError("a pair-HMM has 3 or 5 states.")
    if model and model.alphabet.is_protein != found.is_protein:
        raise InputError(f"the model is for {model.alphabet.name}, and the sequences are {found.name}. See --alphabet.")
    return model or default_model(found, states)


def train_model(
    families: Iterable[Any],
    model: PairHmm | None = None,
    *,
    rounds: int = 20,
    emissions: bool = False,
    alphabet: str | None = None,
    threads: int | None = None,
) -> PairHmm:
    """Unsupervised EM on all pairs within each family of unaligned sequences."""
    sets = [as_sequences(family) for family in families]
    if not sets:
        raise InputError("there are no sequences to train on. Give at least one family.")
    for sequences in sets:
        model = model_for(sequences, model, alphabet)
    assert model
    pooled = Sequences(
        tuple(map(str, range(sum(map(len, sets))))), tuple(row for sequences in sets for row in sequences.residues)
    )
    firsts = np.cumsum([0, *map(len, sets)]).tolist()
    pairs = [(first + x, first + y) for first, one in zip(firsts, sets, strict=False) for x, y in all_pairs(one)]
    codes = encoded(pooled, model.alphabet)

    def improved(old: PairHmm, number: int) -> PairHmm:
        tally = total(map_pairs(lambda x, y: tally_pair(old, codes[x], codes[y]), pairs, pooled, threads, "training"))
        log.info("training round %d: log likelihood ratio %.2f", number, tally.ln_likelihood)
        return maximized(old, tally, emissions)

    for number in range(1, rounds + 1 if pairs else 0):
        model = improved(model, number)
    return model


def pair_library(sequences: Sequences, model: PairHmm, threads: int | None) -> tuple[Library, NDArray[np.float64]]:
    """The posteriors of all pairs, and the expected accuracy of each pair's best alignment."""
    prepared = [model.prepare(codes) for codes in encoded(sequences, model.alphabet)]
    lengths, accuracy = sequences.lengths.tolist(), np.eye(len(sequences))

    def compare(x: int, y: int) -> tuple[Pair, engine.Matches]:
        matches = engine.posterior(prepared[x].against(prepared[y])).matches
        accuracy[x, y] = accuracy[y, x] = expected_accuracy(matches, lengths[x], lengths[y])
        return (x, y), matches

    return Library.of_pairs(sequences, map_pairs(compare, all_pairs(sequences), sequences, threads, "pairs")), accuracy


def align_probcons(
    sequences: Any,
    *,
    consistency: int = 2,
    refinements: int = 100,
    linkage: str = "average",
    model: PairHmm | None = None,
    alphabet: str | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> ProbconsResult:
    """Align `Sequences`, a dictionary of them, or Biopython records.

    The guide tree joins by the "average" expected accuracy, or by ProbCons's "product" with that of the last join.
    """
    if linkage not in ("average", "product"):
        raise UsageError(f"{linkage!r} is not a linkage. Use average or product.")
    sequences = as_sequences(sequences)
    count = len(sequences)
    remedy = "Use 'pywa run', which compares only some of the pairs."
    require_room(sequences, count * (count - 1) // 2, _MATCHES_PER_RESIDUE, threads, remedy)
    direct, accuracy = pair_library(sequences, model_for(sequences, model, alphabet), threads)
    library = direct
    for _ in range(consistency):
        library = library.consistent(threads)
    merger, random = Merger(library), np.random.default_rng(seed)
    merger.align(expected_accuracy_tree(accuracy) if linkage == "product" else upgma(1 - accuracy).children)
    for _ in track(range(refinements), "refinement", refinements):
        merger.realign(random.random(count) < 0.5, threads=threads)
    alignment = Alignment.from_columns(sequences, merger.columns)
    sizes = alignment.occupied.sum(axis=0)
    support = np.bincount(alignment.columns, direct.support(merger.columns), alignment.width)
    return ProbconsResult(alignment, support / np.maximum(sizes * (sizes - 1), 1))


def pairwise_alignments(
    sequences: Sequences, model: PairHmm, viterbi: bool, threads: int | None
) -> Iterator[Alignment]:
    """Each pair alone: by maximum expected accuracy, or by its likeliest path."""
    prepared = [model.prepare(codes) for codes in encoded(sequences, model.alphabet)]

    def align(x: int, y: int) -> Alignment:
        problem = prepared[x].against(prepared[y])
        if viterbi:
            return pairwise_alignment(sequences.take((x, y)), engine.viterbi(problem))
        partners = best_chain(engine.posterior(problem).matches, problem.x_length, problem.y_length)[1]
        return pairwise_alignment(sequences.take((x, y)), partners)

    return map_pairs(align, all_pairs(sequences), sequences, threads, "pairs")
