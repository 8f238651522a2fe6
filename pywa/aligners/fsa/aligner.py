"""FSA (Bradley et al. 2009): pair posteriors with learning and anchors, then sequence annealing."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pywa.aligners.fsa.anchor_files import read_anchors
from pywa.aligners.fsa.annealing import Annealer, reliability
from pywa.aligners.fsa.pair_files import read_pairs, write_pairs
from pywa.aligners.fsa.posteriors import PairOptions, chosen_pairs, pair_posteriors
from pywa.alignment import Alignment
from pywa.codons import as_codons, to_align
from pywa.errors import UsageError
from pywa.io.source import PathLike
from pywa.pairs.engine import Matches
from pywa.pairs.library import Library, Pair
from pywa.pairs.pairing import require_room
from pywa.sequences import Sequences, as_sequences

LEAST_GAP_FACTOR = 0.01
_MOST_REFINEMENTS = 100
_MATCHES_PER_RESIDUE = 5
_STAGE_CELLS = 1 << 25


@dataclass(frozen=True, eq=False)
class FsaResult:
    """`residues` and `columns` map each of the five measures to its values. `stages` lead up to the alignment."""

    alignment: Alignment
    residues: dict[str, NDArray[np.float64]] = field(repr=False)
    columns: dict[str, NDArray[np.float64]] = field(repr=False)
    stages: list[Alignment] = field(repr=False)


class FsaJob:
    def __init__(
        self,
        sequences: Sequences,
        options: PairOptions,
        alphabet: str | None,
        codons: bool,
        anchors: PathLike | None,
        threads: int | None,
    ) -> None:
        self.given, self.options, self.codons, self.threads = sequences, options, codons, threads
        self.sequences, self.alphabet = to_align(sequences, alphabet, codons, options.genetic_code)
        if options.states not in (3, 5):
            raise UsageError("a pair-HMM has 3 or 5 states.")
        if options.translated and self.alphabet.is_protein:
            raise UsageError("--translated is for anchoring nucleotides, and these are aligned as protein.")
        if anchors and codons:
            raise UsageError("anchors are in nucleotides, and cannot be used with --nucprot.")
        self.anchors = read_anchors(anchors, sequences) if anchors else {}

    def _require_room(self, share: float = 1) -> None:
        count = len(self.sequences)
        pairs = count * (count - 1) / 2 * min(1, 6 * math.log(count) / count if self.options.fast else 1)
        remedy = "Split the family." if self.options.fast else "Use --fast."
        require_room(self.sequences, int(pairs * share), _MATCHES_PER_RESIDUE, self.threads, remedy)

    def posteriors(self, chunk: int = 1, chunks: int = 1) -> Iterator[tuple[Pair, Matches]]:
        self._require_room(1 if chunks == 1 else 0)
        pairs = sorted({*chosen_pairs(self.sequences, self.alphabet, self.options), *self.anchors})
        part = slice(len(pairs) * (chunk - 1) // chunks, len(pairs) * chunk // chunks)
        return pair_posteriors(self.sequences, self.alphabet, pairs, part, self.options, self.anchors, self.threads)

    def write_chunk(self, path: PathLike, chunk: int, chunks: int) -> None:
        anchors = hashlib.sha256(repr([(pair, rows.tolist()) for pair, rows in sorted(self.anchors.items())]).encode())
        settings = f"{self.alphabet.name} {self.options} {anchors.hexdigest()[:12]}"
        write_pairs(path, self.sequences, settings, (chunk, chunks), self.posteriors(chunk, chunks))

    def stored_posteriors(self, paths: Sequence[PathLike]) -> Iterator[tuple[Pair, Matches]]:
        return read_pairs(paths, self.sequences)

    def anneal(
        self, posteriors: Iterable[tuple[Pair, Matches]], gap_factor: float, refinements: int | None, stages: int
    ) -> FsaResult:
        if not 0 <= gap_factor < math.inf:
            raise UsageError("the gap factor must be 0 or more.")
        annealer = Annealer(Library.of_pairs(self.sequences, posteriors), max(gap_factor, LEAST_GAP_FACTOR))
        residues, earlier = len(self.sequences.letters), []
        # An early stage is nearly as wide as all the sequences end to end.
        stages = min(stages, _STAGE_CELLS // max(residues * len(self.sequences), 1))
        for _ in range(stages):
            earlier.append(annealer.alignment())
            if not annealer.anneal((residues - int(self.sequences.lengths.max())) // stages + 1):
                break
        annealer.anneal()
        for _ in range(_MOST_REFINEMENTS if refinements is None else refinements):
            if not annealer.refine():
                break
        alignment = annealer.alignment()
        by_residue, by_column = reliability(annealer.evidence, alignment)
        if self.codons:
            by_residue, by_column = (
                {name: np.repeat(v, 3) for name, v in one.items()} for one in (by_residue, by_column)
            )
            alignment, *earlier = (as_codons(one, self.given) for one in (alignment, *earlier))
        return FsaResult(alignment, by_residue, by_column, earlier)


def align_fsa(
    sequences: Any,
    *,
    gap_factor: float = 1,
    refinements: int | None = None,
    fast: bool = False,
    learn: bool = True,
    states: int = 5,
    anchored: bool | None = None,
    translated: bool = False,
    anchors: PathLike | None = None,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: str | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> FsaResult:
    """Align only what is more likely homologous than not. A higher `gap_factor` aligns less."""
    options = PairOptions(fast, learn, states, anchored, translated, genetic_code, seed)
    job = FsaJob(as_sequences(sequences), options, alphabet, codons, anchors, threads)
    return job.anneal(job.posteriors(), gap_factor, refinements, stages=0)
