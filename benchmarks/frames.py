"""Broken frames: damage is put into simulated coding genes, and must be found, placed and aligned.

python -m benchmarks.frames DATA/simcodon --share 0.33 --align 6
python -m benchmarks.frames DATA/marsupial-exons --real
"""

import argparse
import logging
import random
import time
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pywa
from benchmarks.families import Family, families_in
from benchmarks.measure import print_table
from pywa.coding.frames import read_quietly
from pywa.codons import translate

KINDS = ("lost", "gained", "compensated", "several", "stop", "start", "end")
FAULTS = ("head", "shifts", "stops", "tail", "flanks")
NEW = -1  # the origin of a base that was put in
END_MARGIN = 30  # bases at each end that get no frameshift
NEAR = 6  # bases between a frameshift and a report that counts as placed
SAMPLES = 25


class Damaged(NamedTuple):
    """`origins` has each base's place in the sound sequence, and `shifts` the frameshifts' places in `letters`."""

    kind: str
    letters: str
    origins: list[int]
    shifts: list[int]


def _edits(kind: str, length: int, rng: random.Random) -> dict[int, int]:
    """From a place to the bases gained there, or lost if negative."""
    size = rng.choice([1, 2])
    places = range(END_MARGIN, length - END_MARGIN)
    if kind == "compensated":
        distance = rng.randint(30, 90)
        first = rng.choice(places[:-distance])
        sign = rng.choice([-1, 1])
        return {first: sign * size, first + distance: -sign * size}
    if kind == "several":
        return {place: rng.choice([-2, -1, 1, 2]) for place in rng.sample(places[::END_MARGIN], 3)}
    return {
        "lost": {rng.choice(places): -size},
        "gained": {rng.choice(places): size},
        "start": {0: -size - 3 * rng.randrange(10)},
        "end": {length - size: -size},
    }.get(kind, {})


def damaged(letters: str, kind: str, rng: random.Random) -> Damaged:
    bases = list(letters)
    origins = list(range(len(bases)))
    if kind == "stop":
        start = 3 * rng.randrange(len(bases) // 3 - 1)
        bases[start : start + 3] = rng.choice(["TAA", "TAG", "TGA"])
    shifts = []
    for place, change in sorted(_edits(kind, len(bases), rng).items()):
        here = origins.index(place)
        lost = slice(here, here + max(-change, 0))
        bases[lost] = rng.choices("ACGT", k=max(change, 0))
        origins[lost] = [NEW] * max(change, 0)
        shifts.append(here)
    return Damaged(kind, "".join(bases), origins, [] if kind in ("start", "end") else shifts)


def damaged_family(family: Family, share: float, rng: random.Random) -> list[Damaged]:
    residues = family.sequences.residues
    chosen = rng.sample(range(len(residues)), round(share * len(residues)))
    return [
        damaged(row, rng.choice(KINDS) if number in chosen else "clean", rng) for number, row in enumerate(residues)
    ]


def sequences_of(family: Family, rows: list[Damaged]) -> pywa.Sequences:
    return pywa.Sequences(family.sequences.headers, tuple(row.letters for row in rows))


def tally(family: Family, rows: list[Damaged], counts: dict[str, Counter[str]]) -> None:
    reading = read_quietly(sequences_of(family, rows), 1, threads=1)
    for row, found, starts in zip(rows, reading.findings.values(), reading.starts, strict=True):
        count = counts[row.kind]
        count["rows"] += 1
        count["noted"] += bool(found.text)
        count["frameshifts"] += len(row.shifts)
        count["found"] += min(len(found.shifts), len(row.shifts))
        count["placed"] += sum(any(abs(place - 1 - true) <= NEAR for place in found.shifts) for true in row.shifts)
        count["false"] += max(len(found.shifts) - len(row.shifts), 0)
        count["codons"] += len(starts)
        count["in frame"] += int((np.array(row.origins)[starts] % 3 == 0).sum())


def sum_of_pairs(family: Family, rows: list[Damaged]) -> float:
    """The share of the true pairs, among the bases that are left, that the summary alignment has."""
    samples = pywa.sample_alignments(sequences_of(family, rows), SAMPLES, method="tree", codons=True, threads=1)
    found = pywa.minrisk(pywa.build_dag(samples), threads=1).alignment
    origins = np.concatenate([row.origins for row in rows])
    offsets = np.repeat(family.sequences.offsets[:-1], found.sequences.lengths)
    true = family.reference.columns[(offsets + origins)[origins != NEW]].astype(np.int64)

    def pairs(columns: np.ndarray) -> int:
        sizes = np.unique(columns, return_counts=True)[1]
        return int(sizes @ (sizes - 1))

    return pairs(true * found.width + found.columns[origins != NEW]) / pairs(true)


def is_open(letters: str) -> bool:
    """Return whether these are whole codons without a stop inside, so that any frameshifts in them cancel."""
    return len(letters) % 3 == 0 and "*" not in translate(letters)[:-1]


def survey(folder: Path) -> None:
    counts: Counter[str] = Counter()
    seconds = 0.0
    for path in sorted(folder.glob("*.fa")):
        sequences = pywa.read_sequences(path)
        start = time.process_time()
        findings = read_quietly(sequences, 1, threads=1).findings.values()
        seconds += time.process_time() - start
        counts.update(families=1, rows=len(sequences))
        counts.update(field for found in findings for field in FAULTS if np.any(getattr(found, field)))
        pairs = zip(sequences.residues, findings, strict=True)
        counts["shifts in open rows"] += sum(bool(found.shifts) and is_open(row) for row, found in pairs)
    print_table([*counts, "seconds"], [[*counts.values(), seconds]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--real", action="store_true", help="only count what is found in unaligned genes")
    parser.add_argument("--share", type=float, default=1 / 3, help="of the rows that are damaged")
    parser.add_argument("--rounds", type=int, default=3, help="times that each family is damaged")
    parser.add_argument("--align", type=int, default=0, help="align so many of the smallest families")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    if arguments.real:
        survey(arguments.folder)
        return
    rng = random.Random(1)
    families = families_in(arguments.folder)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for family in families * arguments.rounds:
        tally(family, damaged_family(family, arguments.share, rng), counts)
    fields = ["rows", "noted", "frameshifts", "found", "placed", "false"]
    rows = [
        [kind, *(count[field] for field in fields), count["in frame"] / count["codons"]]
        for kind, count in sorted(counts.items())
    ]
    print_table(["damage", *fields, "codons in frame"], rows)
    if smallest := sorted(families, key=lambda family: family.cells)[: arguments.align]:
        scores = [
            [
                family.path.stem,
                *(sum_of_pairs(family, damaged_family(family, share, rng)) for share in (0, arguments.share)),
            ]
            for family in smallest
        ]
        print_table(["family", "SP sound", "SP damaged"], scores)


if __name__ == "__main__":
    main()
