"""The posterior sampler's settings for each alphabet. A calibration holds only for the recipe that it was fitted on."""

from dataclasses import dataclass
from typing import NamedTuple


class PlainShares(NamedTuple):
    """How much of a distant and of a close pair's posterior is the plain pair-HMM's, and not the network's."""

    distant: float
    close: float


@dataclass(frozen=True)
class Recipe:
    """`consistency` is a number of rounds.

    In those, a pair is trusted as its expected accuracy to `trust_power`; at 0 all pairs are trusted alike.
    `gain_noise` is the scale of the Gumbel noise on the log gains of a small family's joins.
    """

    plain_shares: PlainShares | None
    consistency: int
    trust_power: float
    gain_noise: float


# Chosen for accuracy on the reference families that docs/method.md lists under Training.
RECIPES = {
    # The network has seen only gap-poor cores, so it finds too few gaps where the plain model can see them.
    "protein": Recipe(plain_shares=PlainShares(distant=0.3, close=0.85), consistency=2, trust_power=0, gain_noise=0.7),
    "rna": Recipe(plain_shares=None, consistency=1, trust_power=0, gain_noise=0.7),
    # Distant intermediates blur close pairs of DNA.
    "dna": Recipe(plain_shares=None, consistency=2, trust_power=5, gain_noise=0.85),
}
