"""The prior on a matrix: on the pair counts behind it, and on the factor λ that scales its scores."""

import math

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet
from pywa.progressive.substitution import pair_frequencies

COUNT_DEVIATION = 1000.0  # σ of equation 3
# The 0.1 of equation 13. Read as a variance, it lets λ drift to where sequences are over-aligned, and q(A) misleads.
LN_SCALE_DEVIATION = 0.1
# At this total, BLOSUM62's counts have the standard deviation that the paper gives for them, 6,656.
_PROTEIN_PAIRS = 1_246_000
# The paper has no nucleotides. At this total the rarest pair's mean, 1,875, is about twice σ.
_NUCLEOTIDE_PAIRS = 100_000


def prior_counts(alphabet: Alphabet) -> NDArray[np.float64]:
    """Return the means of equation 3, as a lower triangle in row order."""
    return pair_frequencies(alphabet) * (_PROTEIN_PAIRS if alphabet.is_protein else _NUCLEOTIDE_PAIRS)


def ln_prior(counts: NDArray[np.float64], scale: float, means: NDArray[np.float64]) -> float:
    """Return the log prior up to a constant: gamma on each count (equation 3) and log-normal on λ (equation 13)."""
    if counts.min() <= 0 or scale <= 0:
        return -math.inf
    rates = means / COUNT_DEVIATION**2
    shapes = means * rates
    of_counts = float((shapes - 1) @ np.log(counts) - rates @ counts)
    # The chain walks on λ and not on its logarithm, so the density has the Jacobian 1/λ.
    ln_scale = math.log(scale)
    return of_counts - (ln_scale / LN_SCALE_DEVIATION) ** 2 / 2 - ln_scale
