"""The posterior sampler's settings for each alphabet. A calibration holds only for the recipe that it was fitted on."""

import json
from dataclasses import dataclass
from pathlib import Path

# training/recipes.py chooses them.
FILE = Path(__file__).parent.parent / "data" / "recipes.json"


@dataclass(frozen=True)
class Recipe:
    """`consistency` is a number of rounds, and so is `stem_rounds`, which only RNA has.

    In consistency, a pair is trusted as its expected accuracy to `trust_power`; at 0 all pairs are trusted alike.
    `gain_noise` is the scale of the Gumbel noise on the log gains of a small family's joins.
    """

    consistency: int
    trust_power: float
    gain_noise: float
    stem_rounds: int


RECIPES = {name: Recipe(**settings) for name, settings in json.loads(FILE.read_text()).items()}
