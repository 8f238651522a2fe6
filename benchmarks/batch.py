"""The cost of `pywa batch` on a folder of unaligned families, beside MAFFT's.

    python -m benchmarks.batch DATA/wasp-genes --every 5
    python -m benchmarks.batch DATA/wasp-genes --every 5 --threads 1 2 --peers
    python -m benchmarks.batch DATA/marsupial-exons --codons --peers default

pywa runs with its defaults and writes all its outputs. MAFFT runs once for each family, on one thread.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.measure import Cost, print_table, run

PEERS = {"L-INS-i": "mafft --localpair --maxiterate 1000 --anysymbol", "default": "mafft --anysymbol"}
# The programs take turns on so many parts of the families, so that a change in the machine's load falls on all alike.
_ROUNDS = 4


def pywa_cost(files: list[Path], threads: int, codons: bool) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return run(["pywa", "batch", *files, "-o", folder, "--threads", threads, *["--codons"] * codons])


def total(costs: list[Cost]) -> Cost:
    walls, cpus, peaks = zip(*costs, strict=True)
    return Cost(sum(walls), sum(cpus), max(peaks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every N-th family")
    parser.add_argument("--threads", type=int, nargs="+", default=[1])
    parser.add_argument("--peers", nargs="*", choices=list(PEERS), default=list(PEERS))
    parser.add_argument("--codons", action="store_true")
    arguments = parser.parse_args()
    files = sorted(arguments.folder.glob("*.fa"))[:: arguments.every]
    rounds = min(_ROUNDS, len(files)) if arguments.peers else 1

    costs: dict[str, list[Cost]] = {}
    for part in (files[start::rounds] for start in range(rounds)):
        for threads in arguments.threads:
            costs.setdefault(f"pywa batch --threads {threads}", []).append(pywa_cost(part, threads, arguments.codons))
        for peer in arguments.peers:
            costs.setdefault(f"MAFFT, {peer}", []).extend(run([*PEERS[peer].split(), file]) for file in part)
    title = f"{arguments.folder.name}, {len(files)} families"
    header = [title, "Wall seconds", "CPU seconds", "Peak MB of a process"]
    print_table(header, ([program, *total(own)] for program, own in costs.items()))


if __name__ == "__main__":
    main()
