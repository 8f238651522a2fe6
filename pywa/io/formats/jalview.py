"""Jalview's annotation file, with confidence as a bar graph."""

import numpy as np
from numpy.typing import NDArray


def jalview_annotation(columns: NDArray[np.float64]) -> str:
    bars = "|".join(f"{value:.4f}" for value in columns.tolist())
    return f"JALVIEW_ANNOTATION\nBAR_GRAPH\tConfidence\tThe probability that the column is right\t{bars}\n"
