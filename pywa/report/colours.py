"""Colours that stay distinct with red-green colour blindness, and light enough for black letters."""

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import Alphabet

# Orange to blue, in ten equal steps of probability.
SCALE = ["#e0751f", "#ec9140", "#f6ad67", "#fbc894", "#fde2c3", "#f3f0e8", "#d6e7f2", "#b3d4ea", "#8bbde0", "#62a3d4"]
_PROTEIN_CLASSES = {
    "hydrophobic": ("AVLIMC", "#9fd0f0"),
    "aromatic": ("FWY", "#6c9fd8"),
    "positive": ("KRH", "#ee9260"),
    "negative": ("DE", "#dfa9cb"),
    "polar": ("STNQ", "#7fd1b9"),
    "glycine, proline": ("GP", "#f5ec80"),
}
_BASES = {"A": ("A", "#7fd1b9"), "C": ("C", "#6c9fd8"), "G": ("G", "#f5ec80"), "T, U": ("TU", "#ee9260")}


def residue_classes(alphabet: Alphabet) -> dict[str, tuple[str, str]]:
    """Return the letters and the colour of each class of residue."""
    return _PROTEIN_CLASSES if alphabet.is_protein else _BASES


def steps(probabilities: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the index into `SCALE` of each probability."""
    return (probabilities * 10 + 1e-9).astype(np.int64).clip(0, 9)
