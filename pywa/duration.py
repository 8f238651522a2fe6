"""Says at the start that a job will take long."""

import logging

from pywa.sequences import Sequences

log = logging.getLogger(__name__)

_LONG_SECONDS = 60
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))
_LEAST_COUNT = 2  # of a unit, so that rounding says little that is false


def join_cells(sequences: Sequences) -> float:
    """The cells of all the tables of one progressive alignment, where each join adds a sequence to the longest."""
    lengths = sequences.lengths.astype(float)
    return float(lengths.max() * (lengths.sum() - lengths.max()))


def warn_if_long(seconds: float, job: str, remedy: str) -> None:
    """`seconds` comes from a rate measured on one core of an AMD EPYC server; docs/benchmarks.md lists them."""
    if seconds < _LONG_SECONDS:
        return
    amounts = (f"{seconds / size:,.0f} {unit}" for unit, size in _UNITS if seconds >= _LEAST_COUNT * size)
    log.warning("%s will take long: roughly %s. %s", job, next(amounts, "a minute or two"), remedy)
