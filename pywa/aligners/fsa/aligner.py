"""FSA (Bradley et al. 2009): pair posteriors with learning and anchors, then sequence annealing."""

import hashlib
import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.fsa.posteriors import PairOptions, chosen_pairs, least_anchored_cells, pair_posteriors
from pywa.aligners.fsa.reliability import Measures, reliability
from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName
from pywa.arguments import flag, number, thread_count, whole_number
from pywa.coding.frames import Reading, to_align
from pywa.codons import flank_bases
from pywa.duration import warn_if_long
from pywa.errors import UsageError
from pywa.io.cds import as_raw_input
from pywa.io.formats.anchors import read_anchors
from pywa.io.formats.pair import read_pairs, write_pairs
from pywa.io.source import PathLike
from pywa.pairs.engine import Matches
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import require_room
from pywa.progressive.annealing.annealer import Annealer
from pywa.resources import available_cpus, one_blas_thread
from pywa.sequences import Sequences, SequencesLike

log = logging.getLogger(__name__)

# What a gap factor of 0 stands for. Every pair whose posterior is kept has a higher weight.
LEAST_GAP_FACTOR = 0.01
_MOST_REFINEMENTS = 100
# For estimates of memory: the matches kept in a pair, and the share of pairs under --fast, in units of ln N / N.
_MATCHES_PER_RESIDUE = 5
# Measured on one core, with learning and annealing. An anchored pair costs as much as a band of this size.
_CELLS_PER_SECOND = 2.5e7
_BAND_CELLS_PER_RESIDUE = 100
_FAST_SHARE = 6
# The most letters and gaps in all the stages together.
_STAGE_CELLS = 1 << 25

Posteriors = Iterator[tuple[Pair, Matches]]


@dataclass(frozen=True, eq=False)
class FsaResult:
    """An alignment, and how far the pair posteriors bear it out.

    `residues` and `columns` map each of accuracy, sensitivity, specificity, certainty and consistency to its values:
    for the residues of all the sequences end to end, and for the columns. `stages` lead up to the alignment.
    """

    alignment: Alignment
    residues: Measures = field(repr=False)
    columns: Measures = field(repr=False)
    stages: list[Alignment] = field(repr=False)


def _for_nucleotides(result: FsaResult, reading: Reading) -> FsaResult:
    """Return the result for coding sequences, from that for their translation."""
    bases_in_unit = np.concatenate(reading.filled).sum(axis=1)
    bases_in_column = reading.in_codon_columns(result.alignment).any(axis=0).sum(axis=1)
    is_coding = ~flank_bases(reading.given, reading.flanks)

    def by_base(values: NDArray[np.float64]) -> NDArray[np.float64]:
        of_all = np.zeros(len(is_coding))
        of_all[is_coding] = np.repeat(values, bases_in_unit)
        return of_all

    margins = tuple(reading.flanks.max(axis=0))
    return FsaResult(
        alignment=reading.expanded(result.alignment),
        residues={name: by_base(values) for name, values in result.residues.items()},
        columns={name: np.pad(np.repeat(values, bases_in_column), margins) for name, values in result.columns.items()},
        stages=[reading.expanded(stage) for stage in result.stages],
    )


class FsaJob:
    """FSA's two halves, which may run on different machines. `sequences` are those given, or their translation."""

    def __init__(
        self,
        sequences: Sequences,
        options: PairOptions,
        *,
        alphabet: str | None,
        codons: bool,
        anchors: PathLike | None,
        threads: int | None,
    ) -> None:
        self.options = options
        self.threads = threads
        self.sequences, self.alphabet, self.reading = to_align(
            sequences, alphabet, codons, options.genetic_code, threads
        )
        if options.states not in (3, 5):
            raise UsageError("a pair-HMM has 3 or 5 states.")
        if options.translated and self.alphabet.is_protein:
            raise UsageError("--translated is for anchoring nucleotides, and these are aligned as protein.")
        if anchors and codons:
            raise UsageError("anchors are in nucleotides, and cannot be used with --nucprot.")
        self.anchors = read_anchors(anchors, sequences) if anchors else {}

    @property
    def settings(self) -> str:
        """Return all that decides the posteriors, beside the sequences."""
        anchors = repr([(pair, rows.tolist()) for pair, rows in sorted(self.anchors.items())])
        return f"{self.alphabet.name} {self.options} {hashlib.sha256(anchors.encode()).hexdigest()[:12]}"

    def _warn_unused(self, pair_count: int) -> None:
        least_cells = least_anchored_cells(self.alphabet, self.options)
        seeks_anchors = math.prod(sorted(self.sequences.lengths.tolist())[-2:]) > least_cells
        if self.options.translated and not seeks_anchors:
            log.warning("--translated has no effect, since no pair is searched for anchors. Add --anchored.")
        usual_cells = least_anchored_cells(self.alphabet, replace(self.options, fast=False))
        changes_anchors = seeks_anchors and least_cells < usual_cells
        if self.options.fast and pair_count == math.comb(len(self.sequences), 2) and not changes_anchors:
            log.warning("--fast has no effect on so few sequences, since all their pairs are compared.")

    def _require_room(self, keeps_pairs: bool) -> None:
        count = len(self.sequences)
        share = min(1, _FAST_SHARE * math.log(count) / count) if self.options.fast else 1
        pairs = int(count * (count - 1) / 2 * share) if keeps_pairs else 0
        remedy = "Split the family." if self.options.fast else "Use --fast."
        require_room(self.sequences, pairs, _MATCHES_PER_RESIDUE, self.threads, remedy)

    def _warn_if_long(self, pairs: list[Pair]) -> None:
        lengths = self.sequences.lengths.astype(float)[np.array(pairs, int).reshape(-1, 2)]
        whole = lengths.prod(axis=1)
        banded = np.minimum(whole, _BAND_CELLS_PER_RESIDUE * lengths.sum(axis=1))
        cells = np.where(whole > least_anchored_cells(self.alphabet, self.options), banded, whole).sum()
        workers = min(self.threads or available_cpus(), max(len(pairs), 1))
        remedy = "Split it with --chunk." if self.options.fast else "Use --fast, or split it with --chunk."
        warn_if_long(cells / _CELLS_PER_SECOND / workers, "FSA", remedy)

    def posteriors(self, chunk: int = 1, chunks: int = 1) -> Posteriors:
        """Return the posteriors of the pairs in one of so many equal parts, counted from 1."""
        self._require_room(keeps_pairs=chunks == 1)  # a chunk goes straight to its file
        pairs = sorted({*chosen_pairs(self.sequences, self.alphabet, self.options), *self.anchors})
        self._warn_unused(len(pairs))
        part = slice(len(pairs) * (chunk - 1) // chunks, len(pairs) * chunk // chunks)
        self._warn_if_long(pairs[part])
        return pair_posteriors(self.sequences, self.alphabet, pairs, part, self.options, self.anchors, self.threads)

    def write_chunk(self, path: PathLike, chunk: int, chunks: int) -> None:
        posteriors = self.posteriors(chunk, chunks)
        write_pairs(path, self.sequences, posteriors, settings=self.settings, chunk=chunk, chunks=chunks)

    def stored_posteriors(self, paths: Sequence[PathLike]) -> tuple[str, Posteriors]:
        """Read stored posteriors, with the `settings` of the job that stored them."""
        settings, pairs = read_pairs(paths, self.sequences)
        return settings, ((pair, Matches(*arrays)) for pair, arrays in pairs)

    def _first_stages(self, annealer: Annealer, wanted: int) -> list[Alignment]:
        """Anneal in equal steps, and keep the alignment before each."""
        residues = len(self.sequences.letters)
        # An early stage is nearly as wide as all the sequences end to end.
        count = min(wanted, _STAGE_CELLS // max(residues * len(self.sequences), 1))
        most_merges = residues - int(self.sequences.lengths.max())
        stages = []
        for _ in range(count):
            stages.append(annealer.alignment())
            if not annealer.anneal(most_merges // count + 1):
                break
        return stages

    def anneal(
        self, posteriors: Iterable[tuple[Pair, Matches]], gap_factor: float, refinements: int | None, stages: int
    ) -> FsaResult:
        """Align by sequence annealing. The result has up to `stages` of the alignments on the way."""
        if not 0 <= gap_factor < math.inf:
            raise UsageError("the gap factor must be 0 or more.")
        annealer = Annealer(Library.of_pairs(self.sequences, posteriors), max(gap_factor, LEAST_GAP_FACTOR))
        earlier = self._first_stages(annealer, stages)
        annealer.anneal()
        for _ in range(_MOST_REFINEMENTS if refinements is None else refinements):
            if not annealer.refine():
                break
        alignment = annealer.alignment()
        by_residue, by_column = reliability(annealer.evidence, alignment)
        result = FsaResult(alignment, by_residue, by_column, earlier)
        return _for_nucleotides(result, self.reading) if self.reading else result


@one_blas_thread()
def align_fsa(
    sequences: SequencesLike,
    *,
    gap_factor: float = 1,
    refinements: int | None = None,
    fast: bool = False,
    learn: bool = True,
    states: Literal[3, 5] = 5,
    anchored: bool | None = None,
    translated: bool = False,
    anchors: PathLike | None = None,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: AlphabetName | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> FsaResult:
    """Align only what is more likely homologous than not.

    Parameters
    ----------
    sequences
        `Sequences`, a dictionary from header to letters, or Biopython records.
    gap_factor
        1 aims at the best expected AMA. Higher aligns less, and 0 as much as it can.
    refinements
        The most rounds of moving single residues. By default, until none helps.
    fast
        Compare only some of the pairs, and anchor shorter nucleotide sequences. For hundreds of sequences.
    learn
        Fit the pair-HMM to the family and to each pair.
    states
        Of the pair-HMM: 5 has short and long gaps, and 3 one kind.
    anchored
        Whether to confine each pair to a band around its exact matches. By default, only long pairs are.
    translated
        Find those matches between the translations of nucleotides.
    anchors
        A file of your own anchors, from Mercator or exonerate.
    codons, genetic_code
        Align coding DNA as protein, under the code with this NCBI number, and keep the frame.
    alphabet
        By default, told from the sequences.
    seed
        Decides which pairs `fast` compares.
    threads
        By default, the CPUs that the job may use.

    Examples
    --------
    >>> result = align_fsa({"a": "MKWVCHEAGWHE", "b": "MKWVCHGWHE"})
    >>> result.alignment.rows
    ['MKWVCHEAGWHE', 'MKWVCH--GWHE']
    >>> bool(result.columns["accuracy"][0] > 0.9)
    True
    """
    gap_factor = number(gap_factor, "gap_factor")
    if refinements is not None:
        refinements = whole_number(refinements, "refinements", least=0)
    family, genetic_code = as_raw_input(sequences, flag(codons, "codons"), genetic_code)
    options = PairOptions(
        fast=flag(fast, "fast"),
        learn=flag(learn, "learn"),
        states=whole_number(states, "states", least=0),
        anchored=None if anchored is None else flag(anchored, "anchored"),
        translated=flag(translated, "translated"),
        genetic_code=genetic_code,
        seed=whole_number(seed, "seed", least=0),
    )
    job = FsaJob(
        family,
        options,
        alphabet=alphabet,
        codons=flag(codons, "codons"),
        anchors=anchors,
        threads=thread_count(threads),
    )
    return job.anneal(job.posteriors(), gap_factor, refinements, stages=0)
