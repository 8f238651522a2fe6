"""Sets families aside to judge on, and finds the others that share no homologue with them.

    python -m training.holdout DATA WORK

This writes WORK/holdout.tsv, and for each judged folder the names that `benchmarks.accuracy --only` takes, as
WORK/FOLDER.txt. training/folds.py says when two families are related.
"""

import argparse
import csv
import zlib
from pathlib import Path
from typing import Literal

from benchmarks.families import Family, families_in
from pywa.io.tables import write_table
from training.folds import hmmer_hits, marks_of

Role = Literal["judged", "related", "fitted"]

# Each folder of references, and the share of its families that is judged on.
FOLDERS = {
    "homstrad": 1 / 3,
    "benchmarks/balibase": 1 / 3,
    "benchmarks/sabre": 1 / 4,
    "benchmarks/oxbench": 0,
    "scop40": 0,
    "prefab4": 0,
    "pfam-pairs": 0,
    "rfam": 1 / 2,
    "ssu-rrna": 0,
}


def is_drawn(family: Family, share: float) -> bool:
    """By its name alone, so that more data moves no family."""
    return zlib.crc32(family.path.stem.encode()) / 2**32 < share


def roles_of(families: list[Family], judged: list[Family]) -> dict[Family, Role]:
    """The profile of a pair finds little that the judged families' own profiles miss, and pairs are very many."""
    known = {mark for family in judged for mark in marks_of(family)}
    left = [family for family in families if not marks_of(family) & known]
    found = {family for _, family in hmmer_hits(judged, left)}
    larger = [family for family in left if family not in found and len(family.reference) > 2]
    finders = {family for family, _ in hmmer_hits(larger, judged)}
    roles: dict[Family, Role] = dict.fromkeys(families, "related")
    roles.update(dict.fromkeys(set(left) - found - finders, "fitted"))
    roles.update(dict.fromkeys(judged, "judged"))
    return roles


def write_holdout(data: Path, work: Path) -> None:
    by_folder = {folder: families_in(data / folder) for folder in FOLDERS}
    if empty := [folder for folder, families in by_folder.items() if not families]:
        raise SystemExit(f"{data} has no reference alignments (*.fa) in {', '.join(empty)}. See docs/development.md.")
    judged = {folder: [one for one in by_folder[folder] if is_drawn(one, share)] for folder, share in FOLDERS.items()}
    roles = roles_of(
        [one for some in by_folder.values() for one in some], [one for some in judged.values() for one in some]
    )
    work.mkdir(parents=True, exist_ok=True)
    for folder, families in judged.items():
        if families:
            (work / f"{Path(folder).name}.txt").write_text("".join(f"{one.path.stem}\n" for one in families))
    rows = ([family.path.relative_to(data).as_posix(), role] for family, role in roles.items())
    write_table(work / "holdout.tsv", ["family", "role"], rows)


def read_holdout(data: Path, work: Path) -> dict[Family, Role]:
    with (work / "holdout.tsv").open(newline="") as stream:
        return {Family(data / row["family"]): row["role"] for row in csv.DictReader(stream, delimiter="\t")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    arguments = parser.parse_args()
    write_holdout(arguments.data, arguments.work)


if __name__ == "__main__":
    main()
