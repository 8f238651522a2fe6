"""The cost of `pywa run` as a family grows, on one thread and on two.

    python -m benchmarks.scale DATA/homfam/in/blm.fa --sizes 1000 10000 100000 --threads 1 2

Rows are drawn from the given family. Once it runs out, they are copies with a tenth of their residues changed.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import pywa
from benchmarks.measure import print_table, run

_CHANGED_SHARE = 0.1


def write_family(source: pywa.Sequences, size: int, path: Path) -> None:
    random = np.random.default_rng(1)
    order = random.permutation(len(source))
    with path.open("w") as stream:
        for number in range(size):
            letters = np.frombuffer(source.residues[order[number % len(order)]].encode(), np.uint8).copy()
            changed = (random.random(len(letters)) < _CHANGED_SHARE) & (number >= len(order))
            letters[changed] = random.choice(letters, changed.sum())
            stream.write(f">s{number}\n{letters.tobytes().decode()}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", type=Path)
    parser.add_argument("--sizes", type=int, nargs="+", required=True)
    parser.add_argument("--threads", type=int, nargs="+", default=[1])
    arguments = parser.parse_args()
    source = pywa.read_sequences(arguments.family)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        given, out = Path(folder, "in.fa"), Path(folder, "out")
        for size in arguments.sizes:
            write_family(source, size, given)
            for threads in arguments.threads:
                cost = run(["pywa", "run", given, "-o", out, "--threads", threads])
                sizes = [(out / name).stat().st_size / 2**20 for name in ("alignment.fasta", "report.html")]
                rows.append([size, threads, *cost, *sizes])
    print_table(["Sequences", "Threads", "Seconds", "CPU seconds", "Peak MB", "Alignment MB", "Report MB"], rows)


if __name__ == "__main__":
    main()
