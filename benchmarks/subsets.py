"""Writes the folders of references that the figures are measured on, from the data's own folders.

python -m benchmarks.subsets rfam DATA/rfam OUT         published structures under 80% identity, ten rows each
python -m benchmarks.subsets fragments FOLDER OUT       a third of the rows cut to 25 to 60% of their length
"""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pywa
from benchmarks.families import Family, families_in
from pywa.alignment import rows_of
from training.simulate import fragment

_RFAM_ROWS, _RFAM_MOST_IDENTITY = 10, 0.8


def rfam(folder: Path) -> Iterator[tuple[Family, dict[str, str]]]:
    with (folder / "index.tsv").open() as stream:
        for entry in csv.DictReader(stream, delimiter="\t"):
            if entry["structure_source"].startswith("Published") and float(entry["mean_id"]) < _RFAM_MOST_IDENTITY:
                family = Family(folder / f"{entry['family']}.fa")
                rows = list(family.reference.to_dict().items())
                chosen = np.unique(np.linspace(0, len(rows) - 1, _RFAM_ROWS).round().astype(int))
                yield family, dict(rows[row] for row in chosen)


def with_fragments(reference: pywa.Alignment, random: np.random.Generator) -> pywa.Alignment:
    """The alignment with a third of its rows cut short."""
    letters = reference.letters
    for row in random.permutation(len(letters))[: round(len(letters) / 3)]:
        kept = fragment(random, np.flatnonzero(reference.occupied[row]))
        letters[row, : kept[0]] = letters[row, kept[-1] + 1 :] = ord("-")
    return pywa.Alignment.from_dict(dict(zip(reference.sequences.headers, rows_of(letters), strict=True)))


def fragments(folder: Path) -> Iterator[tuple[Family, dict[str, str]]]:
    for number, family in enumerate(families_in(folder)):
        yield family, with_fragments(family.reference, np.random.default_rng(number)).to_dict()


def split_off(
    reference: pywa.Alignment, random: np.random.Generator, share: float, cut_share: float
) -> tuple[pywa.Alignment, pywa.Sequences, pywa.Alignment]:
    """The alignment without a `share` of its rows; those rows, some cut to half their length; and the truth of both."""
    rows = random.permutation(len(reference))
    count = max(round(share * len(rows)), 1)
    order = [*sorted(rows[count:].tolist()), *sorted(rows[:count].tolist())]
    letters = reference.letters[order]
    for row in letters[-count:]:
        if random.random() < cut_share:
            kept = fragment(random, np.flatnonzero(row != ord("-")), (0.5, 0.5))
            row[: kept[0]] = row[kept[-1] + 1 :] = ord("-")
    truth = pywa.Alignment.from_dict(dict(zip(reference.sequences.take(order).headers, rows_of(letters), strict=True)))
    return truth[:-count], truth[-count:].sequences, truth


def main() -> None:
    makers = {"rfam": rfam, "fragments": fragments}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("subset", choices=list(makers))
    parser.add_argument("folder", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for family, rows in makers[arguments.subset](arguments.folder):
        pywa.write_alignment(rows, arguments.output / family.path.name)


if __name__ == "__main__":
    main()
