"""Log odds, in nats, that two rows are related, against rows of the same composition that are not."""

import functools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.jit import aligned_empty
from pywa.progressive.substitution import half_bit_matrix, pair_frequencies
from pywa.resources import thread_each
from pywa.screening import similarity_kernels as kernels
from pywa.screening.similarity_kernels import LANES, Ends, Gaps, Pivot
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.pairs.engine import Matches

Codes = NDArray[np.uint8]

# Half of all alignments are taken to start within about so many residues of a row's start, and so for its end.
_RAGGED_END = 8
# Added to a row's letter counts in all, so that a short row's composition is not taken at face value.
_PSEUDOCOUNTS = 10
# A k-mer should be in about one pivot of so many by chance.
_KMER_RARITY = 16
_ROWS_AT_A_TIME = 500
# Of A, C, G, T and an unknown base.
_COMPLEMENTS = np.array([3, 2, 1, 0, 4], np.uint8)


class HomologyModel(NamedTuple):
    """The odds are for pairs of plain states: in distant rows, and in the close ones that share k-mers.

    A repeat of `least_repeat` letters says nothing of homology.
    """

    odds: NDArray[np.float64]
    kmer_odds: NDArray[np.float64]
    gaps: Gaps
    least_repeat: int
    largest_k: int


def _nucleotide_odds(same: float, transition: float) -> NDArray[np.float64]:
    """Return the odds from the shares of aligned pairs. In the order ACGT, a transition is two places away."""
    transversion = (1 - same - transition) / 2
    return 4 * np.array([np.roll([same, transversion, transition, transversion], base) for base in range(4)])


@functools.cache
def model_of(alphabet: Alphabet) -> HomologyModel:
    if alphabet.is_protein:
        blosum62 = 2 ** (half_bit_matrix(pair_frequencies(alphabet), len(alphabet.states)) / 2)
        return HomologyModel(
            odds=blosum62**0.85,
            kmer_odds=blosum62,
            gaps=Gaps(open=0.02, extend=0.75),
            least_repeat=6,
            largest_k=4,
        )
    return HomologyModel(
        odds=_nucleotide_odds(same=0.47, transition=0.22),
        kmer_odds=_nucleotide_odds(same=0.7, transition=0.15),
        gaps=Gaps(open=0.013, extend=0.8),
        least_repeat=12,
        largest_k=12,
    )


def other_strand(codes: Codes) -> Codes:
    return _COMPLEMENTS[codes[::-1]]


class CodedRows:
    """A family's rows on either strand. Ambiguous letters and simple repeats have the code `unknown`."""

    def __init__(self, sequences: Sequences, alphabet: Alphabet, threads: int | None = 1) -> None:
        self.threads = threads
        self.alphabet = alphabet
        self.model = model_of(alphabet)
        self.has_strands = not alphabet.is_protein
        self.unknown = len(alphabet.states)
        self.offsets = sequences.offsets
        self.lengths = sequences.lengths
        plain = np.minimum(alphabet.encode(sequences.letters), self.unknown)
        self.codes = plain.copy()
        kernels.mask_repeats(plain, self.offsets, self.model.least_repeat, self.unknown, self.codes)
        self.known = self.lengths - np.diff(np.searchsorted(np.flatnonzero(self.codes == self.unknown), self.offsets))

    def __len__(self) -> int:
        return len(self.lengths)

    def row(self, row: int, turned: bool = False) -> Codes:
        codes = self.codes[self.offsets[row] : self.offsets[row + 1]]
        return other_strand(codes) if turned else codes

    def odds_against(self, member: Codes, plain: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return odds[a, b], scaled so that every letter a has mean odds 1 against the member's letters b."""
        states = self.unknown
        counts = np.bincount(member, minlength=states + 1)[:states] + _PSEUDOCOUNTS / states
        odds = np.ones((states + 1, states + 1))
        odds[:states, :states] = plain / (plain @ counts / counts.sum())[:, None]
        return odds

    def matches(self, x: Codes, y: Codes) -> "Matches":
        """Return the posteriors of the global pair-HMM, which few families need."""
        from pywa.pairs import engine
        from pywa.pairs.hmm.model import default_model

        hmm = default_model(self.alphabet.plain)
        one, other = (
            hmm.prepare(np.where(codes == self.unknown, np.uint8(self.alphabet.unknown), codes)) for codes in (x, y)
        )
        return engine.posterior(one.against(other)).matches

    def panel(self, members: Sequence[Codes]) -> "Panel":
        tables = [self.odds_against(codes, self.model.odds)[:, codes] for codes in members]
        return Panel(tables, self.model.gaps)


def indexed_pivot(rows: CodedRows, pivot: Codes) -> Pivot:
    """Return the pivot with the index of its k-mers, and with scores that allow for its composition."""
    bits = (rows.unknown - 1).bit_length()
    k = min(math.ceil(math.log(_KMER_RARITY * len(pivot), rows.unknown)), rows.model.largest_k)
    scores = np.log(rows.odds_against(pivot, rows.model.kmer_odds))
    # A segment must not run on through a stretch of N, for each k-mer beside it.
    scores[rows.unknown, :] = scores[:, rows.unknown] = scores.min() / 2
    indexed = Pivot(pivot, np.full(1 << bits * k, -1, np.int32), k, bits, rows.unknown, scores)
    kernels.index_kmers(indexed)
    return indexed


def kmer_scores(rows: CodedRows, pivot: Codes) -> NDArray[np.float64]:
    """Return every row's score against the pivot, in time linear in their letters. Chance gives 0, or little more."""
    indexed = indexed_pivot(rows, pivot)
    totals = np.empty(len(rows))

    def score(start: int) -> None:
        stop = start + _ROWS_AT_A_TIME
        kernels.score_kmers(indexed, rows.codes, rows.offsets[start : stop + 1], totals[start:stop])

    thread_each(score, range(0, len(rows), _ROWS_AT_A_TIME), rows.threads if len(rows) > _ROWS_AT_A_TIME else 1)
    return totals


def _ends(length: int) -> Ends:
    near_start = np.exp(-np.minimum(np.arange(length) / _RAGGED_END, 50))  # the cap keeps it from underflow
    starts = (near_start / near_start.sum() + 1 / length) / 2
    return Ends(starts, starts[::-1].copy())


class Panel:
    """Up to `LANES` members, laid out so that one forward pass of the pair-HMM compares a row with them all.

    A member is a table of the odds of each letter against each of its residues.
    """

    def __init__(self, members: Sequence[NDArray[np.float64]], gaps: Gaps) -> None:
        self._lengths = np.array([member.shape[1] for member in members])
        self._gaps = gaps
        width = int(self._lengths.max())
        odds = aligned_empty((len(members[0]), width, LANES))
        odds[:] = 1
        starts, stops = aligned_empty((2, width, LANES), zeroed=True)
        starts[:] = 1 / width  # past a member's end nothing stops, and this keeps the weights there from underflow
        for lane, length in enumerate(self._lengths):
            odds[:, :length, lane] = members[lane]
            starts[:length, lane], stops[:length, lane] = _ends(length)
        self._odds = odds.reshape(len(odds), -1)
        self._ends = Ends(starts.ravel(), stops.ravel())

    def scores(self, row: Codes) -> NDArray[np.float64]:
        """Return the row's log odds with each member. Chance gives about -2, and passes 1 once in a hundred times."""
        totals = np.empty(LANES)
        scratch = aligned_empty((2, self._odds.shape[1]), zeroed=True)
        kernels.sum_alignments(row, _ends(len(row)), self._odds, self._ends, self._gaps, scratch, totals)
        # The weights of stopping sum to 1 over a row, so an alignment pays about its length for stopping at all.
        return np.log(totals[: len(self._lengths)]) + np.log(len(row) * self._lengths) / 2
