"""Joins the filtered alignments end to end, with a row for each species and a partition for each family."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from pywa.batch.results import FamilyResult, own_fasta
from pywa.batch.species import species_of
from pywa.errors import InputError
from pywa.io.output import write_text
from pywa.names import portable_names
from pywa.resources import require_memory
from pywa.sequences import list_names

log = logging.getLogger(__name__)

Paralogs = Literal["omit", "longest"]

_GAP = ord("-")
_CODON = 3
# Both IQ-TREE and RAxML-NG know these spellings.
_MODELS = {"protein": "LG+G4", "dna": "GTR+G4"}
SUPERMATRIX_FILES = tuple(
    name
    for suffix in ("", *(f"-{kind}" for kind in _MODELS))
    for name in (f"supermatrix{suffix}.fasta", f"partitions{suffix}.txt")
)
_FILTERED_FILE = "filtered.fasta"
_SPECIES_REMEDY = "Say which part of a header is the species with --species"


@dataclass(frozen=True)
class _Gene:
    """`rows` go by species. `repeated` are the species that had several."""

    id: str
    kind: str
    codons: bool
    rows: dict[str, NDArray[np.uint8]]
    repeated: list[str]

    @property
    def width(self) -> int:
        return len(next(iter(self.rows.values())))


def _filtered_rows(result: FamilyResult) -> list[tuple[str, str]]:
    """Return the filtered rows with their whole headers. The file respells the names, but keeps their order."""
    path = result.folder / _FILTERED_FILE
    left_out = set(result.left_out)
    headers = [header for name, header in result.headers.items() if name not in left_out]
    rows = [row for _, row in own_fasta(path)]
    if len(rows) != len(headers) or len(set(map(len, rows))) > 1:
        raise InputError(f"{path}: it has changed since pywa wrote it. Run the family again.")
    return list(zip(headers, rows, strict=True))


def _gene_of(result: FamilyResult, pattern: re.Pattern[str], paralogs: Paralogs) -> _Gene:
    copies = defaultdict(list)
    for header, row in _filtered_rows(result):
        copies[species_of(header, pattern)].append(row)
    chosen = {
        species: min(rows, key=lambda row: row.count("-"))
        for species, rows in copies.items()
        if len(rows) == 1 or paralogs == "longest"
    }
    rows = {}
    if len(chosen) > 1:
        unit = _CODON if result.codons else 1
        table = np.frombuffer("".join(chosen.values()).encode(), np.uint8).reshape(len(chosen), -1, unit)
        # Some columns may have held only the copies that are gone.
        table = table[:, (table != _GAP).any(axis=(0, 2))]
        rows = dict(zip(chosen, table.reshape(len(chosen), -1), strict=True))
    kind = "protein" if result.figures["alphabet"] == "protein" and not result.codons else "dna"
    return _Gene(result.id, kind, result.codons, rows, [species for species, rows in copies.items() if len(rows) > 1])


def _partition_names(genes: Sequence[_Gene]) -> Iterator[str]:
    """Return a plain and distinct name for each partition."""
    taken = set()
    for gene in genes:
        name = re.sub(r"[^A-Za-z0-9_.]", "_", gene.id)
        while name in taken:
            name += "_"
        taken.add(name)
        yield name


def _partition_lines(genes: Sequence[_Gene]) -> Iterator[str]:
    """Yield the partitions in RAxML's format. A gene of codons has one for each codon position."""
    end = 0
    for gene, label in zip(genes, _partition_names(genes), strict=True):
        start = end + 1
        end += gene.width
        if gene.codons:
            for shift in range(_CODON):
                yield f"{_MODELS[gene.kind]}, {label}_pos{shift + 1} = {start + shift}-{end}\\{_CODON}\n"
        else:
            yield f"{_MODELS[gene.kind]}, {label} = {start}-{end}\n"


def _fasta_records(genes: Sequence[_Gene], species: list[str]) -> Iterator[str]:
    gaps = [b"-" * gene.width for gene in genes]
    for one, name in zip(species, portable_names(species), strict=True):
        parts = (bytes(gene.rows.get(one, gap)) for gene, gap in zip(genes, gaps, strict=True))
        yield f">{name}\n{b''.join(parts).decode()}\n"


def _write_one(genes: Sequence[_Gene], matrix: Path, partitions: Path) -> None:
    presence = Counter(species for gene in genes for species in gene.rows)
    if len(genes) > 1 and max(presence.values()) == 1:
        raise InputError(
            f"no supermatrix: no two families share a species ({list_names(presence)}). {_SPECIES_REMEDY}."
        )
    width = sum(gene.width for gene in genes)
    size = f"{len(presence):,} species by {width:,} columns"
    # It is written row by row, but what does not fit in memory is of no use to a tree program either.
    require_memory(len(presence) * width, f"a supermatrix of {size}", f"{_SPECIES_REMEDY}, or give fewer families.")
    write_text(matrix, _fasta_records(genes, sorted(presence)))
    write_text(partitions, _partition_lines(genes))
    filled = sum(np.count_nonzero(row != _GAP) for gene in genes for row in gene.rows.values())
    gaps = 1 - filled / (len(presence) * width)
    log.info("%s has %s from %d families, and %.0f%% gaps", matrix, size, len(genes), 100 * gaps)


def _warn_of_paralogs(genes: Sequence[_Gene], paralogs: Paralogs) -> None:
    if with_copies := [gene for gene in genes if gene.repeated]:
        species = list_names(sorted({one for gene in with_copies for one in gene.repeated}))
        done = "the longest of each" if paralogs == "longest" else "gaps for them there (see --paralogs and --species)"
        families = list_names(gene.id for gene in with_copies)
        log.warning("%s: several rows in %s. The supermatrix has %s", species, families, done)


def write_supermatrix(
    results: Sequence[FamilyResult], folder: Path, pattern: re.Pattern[str], paralogs: Paralogs
) -> list[Path]:
    """Write the supermatrix and return its files. Of proteins and nucleotides, the rarer kind gets its own."""
    usable = [one for one in results if one.figures and (one.folder / _FILTERED_FILE).exists()]
    genes = [_gene_of(result, pattern, paralogs) for result in usable]
    _warn_of_paralogs(genes, paralogs)
    genes = [gene for gene in genes if gene.rows]
    if not genes:
        raise InputError(f"no supermatrix: no family has filtered rows of two species. {_SPECIES_REMEDY}.")
    included = {gene.id for gene in genes}
    if lacking := [result.id for result in results if result.id not in included]:
        log.warning("the supermatrix lacks %s: failed, or without filtered rows of two species", list_names(lacking))
    written = []
    for rank, (kind, _) in enumerate(Counter(gene.kind for gene in genes).most_common()):
        suffix = f"-{kind}" if rank else ""
        matrix = folder / f"supermatrix{suffix}.fasta"
        if rank:
            log.warning(
                "proteins and nucleotides cannot share a supermatrix, so the %s families are in %s", kind, matrix
            )
        partitions = folder / f"partitions{suffix}.txt"
        _write_one([gene for gene in genes if gene.kind == kind], matrix, partitions)
        written += [matrix, partitions]
    return written
