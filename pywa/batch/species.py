"""Which species a row belongs to, and how each species fares over all families."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from pywa.batch.results import FamilyResult

# The first word, up to the marks that OrthoMCL and PhyloPyPruner, among others, put between a species and its gene.
DEFAULT_PATTERN = re.compile(r"[^\s|@]+")


def species_of(header: str, pattern: re.Pattern[str]) -> str:
    """Return the pattern's first group, or all that it matches, or failing that the header's first word."""
    match = pattern.search(header)
    found = (match[1 if pattern.groups else 0] or "").strip() if match else ""
    return found or next(iter(header.split()), header)


class SpeciesRow(NamedTuple):
    """Each count is of families. `suspect` are those in which one of its rows is flagged or an outlier."""

    species: str
    families: int
    suspect: int
    flagged: int
    outlier: int
    several_copies: int
    flags: str


def species_rows(results: Iterable[FamilyResult], pattern: re.Pattern[str]) -> list[SpeciesRow]:
    """Return a row for each species, the most often suspect first."""
    tallies: defaultdict[str, Counter[str]] = defaultdict(Counter)
    flags: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for result in results:
        species = {name: species_of(header, pattern) for name, header in result.headers.items()}
        flagged = {species.get(name) for name in result.flags}
        outlying = {species.get(name) for name in result.outliers}
        for one, copies in Counter(species.values()).items():
            tallies[one].update(
                families=1,
                suspect=int(one in flagged or one in outlying),
                flagged=int(one in flagged),
                outlier=int(one in outlying),
                several_copies=int(copies > 1),
            )
        for name in result.flags.keys() & species.keys():
            flags[species[name]][result.flags[name]] += 1
    rows = (
        SpeciesRow(one, **tally, flags=", ".join(f"{flag} {count}" for flag, count in sorted(flags[one].items())))
        for one, tally in tallies.items()
    )
    return sorted(rows, key=lambda row: (-row.suspect, row.species))
