"""ProbCons (Do et al. 2005): posteriors, consistency, a guide tree, progressive alignment and refinement."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.duration import warn_if_long
from pywa.errors import InputError, UsageError
from pywa.pairs import engine
from pywa.pairs.chains import best_chain, pairwise_alignment
from pywa.pairs.choice import model_alphabet
from pywa.pairs.hmm.model import HmmPairs, PairHmm, default_model, require_hmm
from pywa.pairs.hmm.training import Tally, maximized, tally_pair, total
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import all_pairs, encoded, map_pairs, require_room
from pywa.pairs.posteriors import build_library
from pywa.progress import track
from pywa.progressive.merging import Merger
from pywa.resources import available_cpus, one_blas_thread
from pywa.sequences import Sequences, SequencesLike, as_sequences
from pywa.trees.clustering import expected_accuracy_tree, upgma

log = logging.getLogger(__name__)

Linkage = Literal["average", "product"]

# Posteriors above the cutoff for each residue of a pair, in distant families.
_MATCHES_PER_RESIDUE = 7
# Measured on one core. A round of consistency takes each residue through every two other sequences.
_CELLS_PER_SECOND = 1.4e8
_CONSISTENCY_STEPS_PER_SECOND = 4e8


@dataclass(frozen=True, eq=False)
class ProbconsResult:
    """`reliability` is each column's mean posterior over its residue pairs, before consistency; 0 without a pair."""

    alignment: Alignment
    reliability: NDArray[np.float64] = field(repr=False)


def _require_counts(**counts: object) -> None:
    for name, count in counts.items():
        if not isinstance(count, Integral) or int(count) < 0:
            raise UsageError(f"{name} must be a whole number of 0 or more, not {count!r}.")


def model_for(sequences: Sequences, model: PairHmm | None, alphabet: str | None, states: int = 5) -> PairHmm:
    """Return the given model if it suits these sequences, or without one the default for them."""
    if states not in (3, 5):
        raise UsageError("a pair-HMM has 3 or 5 states.")
    if model is None:
        return default_model(model_alphabet(sequences, alphabet), states)
    require_hmm(model)
    found = alphabet_of(sequences, alphabet)
    if model.alphabet.is_protein != found.is_protein:
        raise InputError(f"the model is for {model.alphabet.name}, and the sequences are {found.name}. See --alphabet.")
    return model


def _pooled(families: list[Sequences]) -> tuple[Sequences, list[Pair]]:
    """Return all the sequences as one set, and the pairs in it that are within a family."""
    residues: list[str] = []
    pairs = []
    for family in families:
        first = len(residues)
        pairs += [(first + x, first + y) for x, y in all_pairs(family)]
        residues += family.residues
    return Sequences(tuple(map(str, range(len(residues)))), tuple(residues)), pairs


@one_blas_thread()
def train_model(
    families: Iterable[SequencesLike],
    model: PairHmm | None = None,
    *,
    rounds: int = 20,
    emissions: bool = False,
    alphabet: AlphabetName | None = None,
    threads: int | None = None,
) -> PairHmm:
    """Fit a pair-HMM by unsupervised EM, on all pairs within each family of unaligned sequences.

    Parameters
    ----------
    families
        Each is `Sequences`, a dictionary from header to letters, or Biopython records.
    model
        Where to start. By default, the five-state model for the first family's alphabet.
    rounds
        The rounds of EM. With 0, the starting model is returned.
    emissions
        Fit the chances of the matched letters too, and not only the gaps.
    alphabet
        By default, told from the sequences.
    threads
        By default, the CPUs that the job may use.

    Examples
    --------
    >>> family = {"a": "MKWVCHEAGWHE", "b": "MKWVCHGWHE", "c": "MKWVCHEAGWHE"}
    >>> model = train_model([family], rounds=3)
    >>> align_probcons(family, model=model).alignment.rows[1]
    'MKWVCH--GWHE'
    """
    _require_counts(rounds=rounds)
    if isinstance(families, Sequences | Mapping | str) or not isinstance(families, Iterable):
        raise UsageError("train_model takes a list of families. For one family, write train_model([sequences]).")
    sets = [as_sequences(family) for family in families]
    if not sets:
        raise InputError("there are no sequences to train on. Give at least one family.")
    for sequences in sets:
        model = model_for(sequences, model, alphabet)
    assert model
    if not rounds:
        return model
    pooled, pairs = _pooled(sets)
    if not pairs:
        log.warning("training has no effect without a family of two sequences or more")
        return model
    codes = encoded(pooled, model.alphabet)

    def tally_under(hmm: PairHmm) -> Tally:
        return total(map_pairs(lambda x, y: tally_pair(hmm, codes[x], codes[y]), pairs, pooled, threads, "training"))

    for number in range(1, rounds + 1):
        tally = tally_under(model)
        log.info("training round %d: log likelihood ratio %.2f", number, tally.ln_likelihood)
        model = maximized(model, tally, emissions)
    return model


def _reliability(alignment: Alignment, library: Library, columns: NDArray[np.int32]) -> NDArray[np.float64]:
    sizes = alignment.occupied.sum(axis=0)
    # Each pair is counted from both of its residues.
    support = np.bincount(alignment.columns, library.support(columns), alignment.width)
    return support / np.maximum(sizes * (sizes - 1), 1)


def _warn_if_long(family: Sequences, consistency: int, threads: int | None) -> None:
    lengths = family.lengths.astype(float)
    cells = (lengths.sum() ** 2 - lengths @ lengths) / 2
    steps = consistency * lengths.sum() * len(family) ** 2
    workers = min(threads or available_cpus(), max(math.comb(len(family), 2), 1))
    seconds = (cells / _CELLS_PER_SECOND + steps / _CONSISTENCY_STEPS_PER_SECOND) / workers
    warn_if_long(seconds, "ProbCons", "'pywa run' is faster for many sequences, and align-fsa for long ones.")


@one_blas_thread()
def align_probcons(
    sequences: SequencesLike,
    *,
    consistency: int = 2,
    refinements: int = 100,
    linkage: Linkage = "average",
    model: PairHmm | None = None,
    alphabet: AlphabetName | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> ProbconsResult:
    """Align for the greatest expected number of right residue pairs, as ProbCons does.

    Parameters
    ----------
    sequences
        `Sequences`, a dictionary from header to letters, or Biopython records.
    consistency
        The rounds in which each pair's posteriors are averaged over the ways through every third sequence.
    refinements
        How many times the alignment is split in two at random, and joined anew.
    linkage
        The guide tree joins by the "average" expected accuracy, or by ProbCons's "product" with that of the last join.
    model
        From `train_model` or `read_model`. By default, the five-state model for the alphabet.
    alphabet
        By default, told from the sequences.
    seed
        Picks the splits of the refinement.
    threads
        By default, the CPUs that the job may use. The result does not depend on them.

    Examples
    --------
    >>> result = align_probcons({"a": "MKWVCHEAGWHE", "b": "MKWVCHGWHE", "c": "MKWVCHEAGWHE"})
    >>> result.alignment.rows
    ['MKWVCHEAGWHE', 'MKWVCH--GWHE', 'MKWVCHEAGWHE']
    >>> bool(result.reliability[0] > 0.9)
    True
    """
    if linkage not in get_args(Linkage):
        raise UsageError(f"{linkage!r} is not a linkage. Use average or product.")
    _require_counts(consistency=consistency, refinements=refinements)
    family = as_sequences(sequences)
    count = len(family)
    remedy = "Use 'pywa run', which compares only some of the pairs."
    require_room(family, count * (count - 1) // 2, _MATCHES_PER_RESIDUE, threads, remedy)
    _warn_if_long(family, consistency, threads)

    hmm = model_for(family, model, alphabet)
    direct, accuracy = build_library(HmmPairs(hmm, family), all_pairs(family), threads)
    library = direct
    for _ in range(consistency):
        library = library.consistent(threads)

    tree = expected_accuracy_tree(accuracy) if linkage == "product" else upgma(1 - accuracy).children
    merger = Merger(library)
    merger.align(tree)
    random = np.random.default_rng(seed)
    for _ in track(range(refinements), "refinement", refinements):
        merger.realign(random.random(count) < 0.5, threads=threads)

    alignment = Alignment.from_columns(family, merger.columns)
    return ProbconsResult(alignment, _reliability(alignment, direct, merger.columns))


def pairwise_alignments(
    sequences: Sequences, model: PairHmm, viterbi: bool, threads: int | None
) -> Iterator[Alignment]:
    """Yield each pair's own alignment, of maximum expected accuracy or by the Viterbi algorithm."""
    pairs = HmmPairs(model, sequences)
    lengths = sequences.lengths.tolist()

    def align(x: int, y: int) -> Alignment:
        if viterbi:
            partners = engine.viterbi(pairs.problem(x, y))
        else:
            partners = best_chain(pairs.matches(x, y, None), lengths[x], lengths[y]).partners
        return pairwise_alignment(sequences.take((x, y)), partners)

    return map_pairs(align, all_pairs(sequences), sequences, threads, "pairs")
