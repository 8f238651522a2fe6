"""From sequences to samples: aligns under each matrix that the chains propose, and gathers what they keep."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import Alphabet, AlphabetName
from pywa.arguments import flag, thread_count, whole_number
from pywa.coding.frames import Reading, to_align
from pywa.confidence.calibration import RAW
from pywa.duration import join_cells, warn_if_long
from pywa.errors import UsageError
from pywa.io.cds import as_raw_input
from pywa.pairs.distances import pair_distances
from pywa.progress import track
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import default_scoring
from pywa.progressive.substitution import half_bit_matrix
from pywa.provenance import Provenance
from pywa.resources import available_cpus, one_blas_thread, require_memory, thread_map
from pywa.samplers.effective_size import effective_size
from pywa.samplers.matrix.chain import MOVES, MatrixChain
from pywa.samplers.matrix.prior import prior_counts
from pywa.samples import Batch, Samples
from pywa.sequences import Sequences, SequencesLike
from pywa.trees.clustering import jittered, upgma

# The paper's gap costs, and its β of equation 11.
GAP_OPEN = 10.0
GAP_EXTEND = 1.0
_BETA = 0.025
# The standard deviation of the logarithm of each distance, unless the tree is fixed.
_TREE_NOISE = 0.1
_CELLS_PER_SECOND = 1.5e8  # measured on one core
_TRACED = ("posterior", "likelihood", "prior", "lambda", "pairs", "columns")


@dataclass(frozen=True, eq=False)
class MatrixSamples:
    """What `sample_matrices` draws, chain after chain.

    Attributes
    ----------
    samples
        The alignments.
    trace
        For each sample: its log `posterior`, `likelihood` and `prior`, its `lambda`, and its numbers of aligned
        `pairs` and of `columns`.
    matrices
        For each sample, the scores that it was aligned under, in half bits times λ.
    acceptance
        The share of each kind of move that was accepted after the warm-up.
    effective_sizes
        Of each series of the trace, summed over the chains.
    """

    samples: Samples = field(repr=False)
    trace: dict[str, NDArray[np.float64]] = field(repr=False)
    matrices: NDArray[np.float32] = field(repr=False)
    acceptance: dict[str, float]
    effective_sizes: dict[str, float]


class Aligned(NamedTuple):
    """The column of each residue under a matrix, and q(A) of equation 9: the residue pairs that share a column."""

    matrix: NDArray[np.float64]
    columns: NDArray[np.int32]
    pairs: int


class PairCountLikelihood:
    """Equation 10: the log likelihood of a matrix is q(A)/τ, where A is the alignment under it.

    With `tree_random`, each call aligns on a tree of its own. That is a proposal from the trees' prior, which so
    cancels from the acceptance ratio.
    """

    def __init__(
        self,
        sequences: Sequences,
        alphabet: Alphabet,
        distances: NDArray[np.float64],
        tree_random: np.random.Generator | None,
    ) -> None:
        self._scoring = replace(default_scoring(alphabet), gap_open=GAP_OPEN, gap_extend=GAP_EXTEND)
        self._aligner = ProfileAligner(sequences, self._scoring, upgma(distances))
        self._distances = distances
        self._tree_random = tree_random
        self._temperature = math.sqrt(_BETA * len(sequences) ** 3 * max(sequences.lengths.mean(), 1))  # equation 11

    def __call__(self, counts: NDArray[np.float64], scale: float) -> tuple[float, Aligned]:
        if self._tree_random is not None:
            self._aligner.follow(upgma(jittered(self._distances, _TREE_NOISE, self._tree_random)))
        matrix = scale * half_bit_matrix(counts, len(self._scoring.alphabet.states))
        columns = self._aligner.align(replace(self._scoring, matrix=matrix))
        sizes = np.bincount(columns)
        pairs = int(sizes @ (sizes - 1)) // 2
        return pairs / self._temperature, Aligned(matrix, columns, pairs)


class _Record(NamedTuple):
    """What one chain keeps. `trace` has a row for each sample, and a column for each of `_TRACED`."""

    batches: list[Batch]
    trace: NDArray[np.float64]
    matrices: NDArray[np.float32]
    tried: NDArray[np.int64]
    accepted: NDArray[np.int64]


def _record(chain: MatrixChain[Aligned], length: int, sequences: Sequences, reading: Reading | None) -> _Record:
    batches = []
    trace = []
    matrices = []
    previous = None
    for _ in track(range(length), "samples", length):
        state = chain.step()
        if state is not previous:  # a rejection repeats the sample, which then takes no more memory
            alignment = Alignment.from_columns(sequences, state.result.columns)
            batch = Batch.of((reading.expanded(alignment) if reading else alignment).occupied)
            previous = state
        batches.append(batch)
        width = len(batch.masks)
        trace.append((state.ln_posterior, state.ln_likelihood, state.ln_prior, state.scale, state.result.pairs, width))
        matrices.append(state.result.matrix)
    return _Record(batches, np.array(trace), np.array(matrices, np.float32), chain.tried, chain.accepted)


def _pooled(records: list[_Record], sequences: Sequences, reading: Reading | None) -> MatrixSamples:
    batches = [batch for record in records for batch in record.batches]
    trace = np.vstack([record.trace for record in records])
    tried = np.sum([record.tried for record in records], axis=0)
    accepted = np.sum([record.accepted for record in records], axis=0)
    rates = accepted / np.maximum(tried, 1)
    return MatrixSamples(
        samples=Samples(
            sequences, batches, provenance=reading.recorded_in(Provenance(RAW)) if reading else Provenance(RAW)
        ),
        trace=dict(zip(_TRACED, trace.T, strict=True)),
        matrices=np.concatenate([record.matrices for record in records]),
        acceptance={move.name: rate for move, rate in zip(MOVES, rates.tolist(), strict=True)},
        effective_sizes={
            name: sum(effective_size(record.trace[:, index]) for record in records)
            for index, name in enumerate(_TRACED)
        },
    )


def _require_room(sequences: Sequences, alphabet: Alphabet, count: int) -> None:
    matrix_bytes = 4 * len(alphabet.states) ** 2
    most_columns = 3 * int(sequences.lengths.max())
    mask_bytes = len(sequences) // 8 + 8
    require_memory(count * (matrix_bytes + most_columns * mask_bytes), f"{count:,} samples", "Lower -n.")


@one_blas_thread()
def sample_matrices(
    sequences: SequencesLike,
    count: int = 3000,
    *,
    warm_up: int = 1500,
    chains: int = 1,
    first_chain: int = 1,
    fixed_tree: bool = False,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: AlphabetName | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> MatrixSamples:
    """Sample substitution matrices by MCMC, with the progressive alignment under each.

    Parameters
    ----------
    sequences
        `Sequences`, a dictionary from header to letters, or Biopython records.
    count
        The samples of all the chains together.
    warm_up
        The iterations that each chain first runs, to tune its steps. They are dropped.
    chains
        How many independent chains share the samples. Each runs on one thread.
    first_chain
        The number of the first, from 1. A chain depends only on its number and the seed, so jobs can share a run.
    fixed_tree
        Align on one guide tree, as the paper does, so that the samples differ by their matrices alone. Otherwise
        each has a jittered tree of its own, which causes most of their spread and makes their summary better.
    codons, genetic_code
        Align coding DNA as protein, under the code with this NCBI number, and keep the frame.
    alphabet
        By default, told from the sequences.
    seed
        The same seed gives the same samples.
    threads
        By default, the CPUs that the job may use.

    Examples
    --------
    >>> found = sample_matrices({"a": "MKWVCHEAGWHE", "b": "MKWVCHGWHE"}, 20, warm_up=50, fixed_tree=True)
    >>> found.matrices.shape
    (20, 20, 20)
    >>> next(iter(found.samples)).rows[1]
    'MKWVCH--GWHE'
    """
    count = whole_number(count, "count", least=1)
    warm_up = whole_number(warm_up, "warm_up", least=0)
    chains = whole_number(chains, "chains", least=1)
    first_chain = whole_number(first_chain, "first_chain", least=1)
    fixed_tree = flag(fixed_tree, "fixed_tree")
    codons = flag(codons, "codons")
    seed = whole_number(seed, "seed", least=0)
    threads = thread_count(threads)
    if chains > count:
        raise UsageError(f"there must be a sample for each of the {chains} chains. Raise -n, or lower --chains.")
    given, genetic_code = as_raw_input(sequences, codons, genetic_code)
    family, kind, reading = to_align(given, alphabet, codons, genetic_code, threads)
    _require_room(given, kind, count)
    iterations = (chains * warm_up + count) / min(threads or available_cpus(), chains)
    warn_if_long(iterations * join_cells(family) / _CELLS_PER_SECOND, "matrix sampling", "Lower -n and --warm-up.")
    distances = pair_distances(family, kind, threads)

    def run(index: int) -> _Record:
        random = np.random.default_rng([seed, first_chain + index])
        likelihood = PairCountLikelihood(family, kind, distances, tree_random=None if fixed_tree else random)
        chain = MatrixChain(prior_counts(kind), likelihood, random)
        chain.warm_up(warm_up)
        length = len(range(index, count, chains))  # the samples are dealt out in turn
        return _record(chain, length, family, reading)

    return _pooled(list(thread_map(run, range(chains), threads)), given, reading)
