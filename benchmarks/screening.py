"""How often the screening finds planted rows, and how often it flags true members. No sampler runs.

    python -m benchmarks.screening DATA/simprotein DATA/simdna --plant
    python -m benchmarks.screening DATA/sabre DATA/wasp-genes --list

Every row of each `.fa` counts as a true member. With `--plant`, each family also gets a shuffled copy of one row, or a
row of another family, or has three rows reversed; and all again with a third of the rows cut to 25-60% of their length.
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import pywa
from benchmarks.measure import print_table
from pywa.alphabet import alphabet_of
from pywa.screening.screen import reverse_complement, screen_rows

REVERSED_ROWS = 3


def with_fragments(family: pywa.Sequences, random: np.random.Generator) -> pywa.Sequences:
    residues = list(family.residues)
    for row in random.choice(len(family), len(family) // 3, replace=False):
        length = round(len(residues[row]) * random.uniform(0.25, 0.6))
        start = random.integers(len(residues[row]) - length + 1)
        residues[row] = residues[row][start : start + length]
    return pywa.Sequences(family.headers, tuple(residues))


def sets_aside(family: pywa.Sequences, residues: str) -> bool:
    planted = pywa.Sequences((*family.headers, "planted"), (*family.residues, residues))
    return len(family) in screen_rows(planted).set_aside


def restores_reversed(family: pywa.Sequences, random: np.random.Generator) -> bool:
    chosen = random.choice(len(family), REVERSED_ROWS, replace=False)
    alphabet = alphabet_of(family)
    residues = (reverse_complement(one, alphabet) if row in chosen else one for row, one in enumerate(family.residues))
    return screen_rows(pywa.Sequences(family.headers, tuple(residues)), orient=True).sequences == family


def members_row(label: str, families: dict[str, pywa.Sequences], listing: bool) -> list[object]:
    counts: Counter[str] = Counter()
    milliseconds = []
    for name, family in families.items():
        start = time.process_time()
        found = screen_rows(family)
        milliseconds.append(1000 * (time.process_time() - start))
        counts.update(rows=len(family), flagged=len(found.flags), aside=len(found.set_aside))
        counts.update(split=len(found.blocks) > 1, warned=bool(found.warnings))
        if listing and (found.flags or len(found.blocks) > 1):
            print(label, name, *found.messages(), sep="\n  ", file=sys.stderr)
    share = f"{counts['flagged']} ({counts['flagged'] / counts['rows']:.2%})"
    times = [float(np.median(milliseconds)), max(milliseconds)]
    return [label, len(families), counts["rows"], share, counts["aside"], counts["split"], counts["warned"], *times]


def planted_row(label: str, families: list[pywa.Sequences], random: np.random.Generator) -> list[object]:
    rows = [family.residues[random.integers(len(family))] for family in families]
    shuffled = [
        sets_aside(family, "".join(random.permutation(list(row)))) for family, row in zip(families, rows, strict=True)
    ]
    foreign = [sets_aside(family, rows[number - 1]) for number, family in enumerate(families)]
    turned = [restores_reversed(family, random) for family in families if not alphabet_of(family).is_protein]
    return [label, *(f"{sum(found)} of {len(found)}" if found else "" for found in (shuffled, foreign, turned))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--plant", action="store_true", help="add shuffled rows, reverse some, and cut some")
    parser.add_argument("--repeats", type=int, default=4, help="plantings in each family")
    parser.add_argument("--list", action="store_true", help="name the flagged members, on standard error")
    arguments = parser.parse_args()
    members = []
    planted = []
    for folder in arguments.folders:
        random = np.random.default_rng(1)
        whole = {path.name: pywa.read_sequences(path) for path in sorted(folder.glob("*.fa"))}
        sets = {folder.name: whole}
        if arguments.plant:
            sets[f"{folder.name}, cut"] = {name: with_fragments(family, random) for name, family in whole.items()}
        for label, families in sets.items():
            members.append(members_row(label, families, arguments.list))
            if arguments.plant:
                planted.append(planted_row(label, list(families.values()) * arguments.repeats, random))
    header = ["Set", "Families", "Rows", "Flagged", "Set aside", "Families split", "Warned", "Median ms", "Most ms"]
    print_table(header, members)
    if planted:
        print_table(
            ["Set", "Shuffled row set aside", "Another family's row set aside", "Three reversed rows restored"], planted
        )


if __name__ == "__main__":
    main()
