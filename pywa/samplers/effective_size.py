"""How many independent draws a Markov chain's trace is worth."""

import numpy as np
from numpy.typing import NDArray

_SHORTEST_SERIES = 4


def effective_size(series: NDArray[np.float64]) -> float:
    """n / (1 + 2 Σ ρ_k), with the autocorrelations ρ summed over Geyer's initial positive sequence."""
    centred = series - series.mean()
    if len(series) < _SHORTEST_SERIES or not centred.any():
        return 1.0
    # Padding to twice the length keeps the transform from wrapping around.
    power = abs(np.fft.rfft(centred, 2 * len(series))) ** 2
    covariances = np.fft.irfft(power)[: len(series) // 2 * 2]
    # ρ_2k + ρ_2k+1 is positive in a reversible chain, so from the first such sum that is not, all is noise.
    sums = covariances.reshape(-1, 2).sum(axis=1) / covariances[0]
    first_noisy = np.argmax(np.append(sums, 0) <= 0)
    return len(series) / max(2 * float(sums[:first_noisy].sum()) - 1, 1)
