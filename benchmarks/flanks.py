"""Flanks: random UTRs are put on coding sequences, and must be found; damaged genes without any must get none.

python -m benchmarks.flanks DATA/simcodon
"""

import argparse
import logging
import random
from collections import Counter, defaultdict
from pathlib import Path

import pywa
from benchmarks.frames import KINDS, damaged
from benchmarks.measure import print_table
from pywa.coding.frames import read_flanks

MOST_ROWS = 16
# The share of the rows that get UTRs, the longest UTR, and the shares that are cut to fragments and damaged.
CASES = {
    "UTRs on a third": (1 / 3, 100, 0, 0),
    "short UTRs on all": (1, 30, 0, 0),
    "long UTRs on all": (1, 3000, 0, 0),
    "UTRs, and half are fragments": (0.7, 200, 0.5, 0),
    "UTRs, and a third are damaged": (0.7, 200, 0, 1 / 3),
    "no UTRs, half are fragments": (0, 0, 0.5, 0),
    "no UTRs, all are damaged": (0, 0, 0, 1),
}


def with_flanks(gene: str, case: str, rng: random.Random) -> tuple[str, tuple[int, int]]:
    """Return a sequence as the case has them, and its true flanks."""
    flanked, longest, fragments, faults = CASES[case]
    if rng.random() < faults:
        gene = damaged(gene, rng.choice(KINDS[:5]), rng).letters
    before, after = (rng.randint(1, longest), rng.randint(1, longest)) if rng.random() < flanked else (0, 0)
    letters = "".join([*rng.choices("ACGT", k=before), "ATG", gene, "TAA", *rng.choices("ACGT", k=after)])
    if rng.random() >= fragments:
        return letters, (before, after)
    cut = before + rng.randint(len(gene) // 4, 3 * len(gene) // 4)
    return (letters[:cut], (before, 0)) if rng.random() < 0.5 else (letters[cut:], (0, after))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take one family in so many")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    rng = random.Random(1)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for path in sorted(arguments.folder.glob("*.fa"))[:: arguments.every]:
        genes = pywa.read_sequences(path).residues[:MOST_ROWS]
        for case in CASES:
            rows, truth = zip(*(with_flanks(gene, case, rng) for gene in genes), strict=True)
            found = read_flanks(pywa.Sequences(tuple(map(str, range(len(rows)))), rows), 1, threads=1)
            errors = found - truth
            counts[case].update(
                {
                    "rows": len(rows),
                    "right starts": int((errors[:, 0] == 0).sum()),
                    "right ends": int((errors[:, 1] == 0).sum()),
                    "coding bases": sum(map(len, rows)) - sum(map(sum, truth)),
                    "coding bases lost": int(errors.clip(min=0).sum()),
                    "flank bases": sum(map(sum, truth)),
                    "flank bases missed": int(-errors.clip(max=0).sum()),
                }
            )
    print_table(["case", *next(iter(counts.values()))], [[case, *count.values()] for case, count in counts.items()])


if __name__ == "__main__":
    main()
