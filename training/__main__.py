"""Makes every shipped parameter from a data folder, and writes it into this checkout.

    python -m training DATA WORK

WORK keeps what is finished, so after a stop the same command goes on. docs/development.md has the layout of DATA.
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from pywa.alphabet import ALPHABETS
from pywa.pairs.language.head import DATA as HEADS
from pywa.pairs.language.table import MODELS
from pywa.pairs.neural.network import DATA as NETWORKS

SIMULATIONS = {
    "protein": ["protein", 240],
    "dna": ["dna", 120],
    "deep-dna": ["dna", 60, "--seed", 3, "--deeper", 2.5],
    "rna": ["rna", 96],
    "codons": ["codons", 48],
    "untidy-protein": ["protein", 60, "--seed", 4, "--deeper", 0.5, "--untidy"],
    "untidy-dna": ["dna", 60, "--seed", 4, "--deeper", 0.5, "--untidy"],
    "untidy-codons": ["codons", 24, "--seed", 4, "--deeper", 0.6, "--untidy"],
    "plain-protein": ["protein", 160, "--seed", 9, "--plain"],
    "deep-protein": ["protein", 400, "--seed", 10, "--deeper", 1.6, "--plain"],
    "many-protein": ["protein", 6, "--seed", 6, "--many"],
    "many-dna": ["dna", 12, "--seed", 6, "--many"],
    "many-deep-dna": ["dna", 10, "--seed", 8, "--deeper", 6, "--many"],
}


def commands_of(data: Path, work: Path) -> dict[str, list[list[object]]]:
    """Each step needs only those before it."""
    return {
        "simulate": [[*words, work / "simulated" / folder] for folder, words in SIMULATIONS.items()],
        "holdout": [[data, work]],
        "gap_costs": [[data / "benchmarks" / folder] for folder in ("balibase", "bralibase")],
        "pair_hmms": [[data, work]],
        "detection": [[data, work]],
        "pair_network": [[data, work, alphabet] for alphabet in ALPHABETS],
        "language_head": [[data, work, name] for name in MODELS],
        "recipes": [[data, work]],
        "rule": [[data, work]],
        "calibration": [[data, work, "--validate"]],
        "protein_calibration": [[data, work, "--validate"]],
        "added": [[data, work]],
    }


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(commands_of(Path(), Path())), metavar="STEP")
    arguments = parser.parse_args(argv)
    finished = arguments.work / "finished"
    finished.mkdir(parents=True, exist_ok=True)
    for step, commands in commands_of(arguments.data, arguments.work).items():
        if (finished / step).exists() or step not in (arguments.only or [step]):
            continue
        for words in commands:
            # Each is a process of its own, so that it reads what the steps before it wrote.
            command = ["-m", f"training.{step}", *map(str, words)]
            print("python", *command, flush=True)
            if subprocess.run([sys.executable, *command]).returncode:
                raise SystemExit(f"The step {step} failed. The same command starts from it again.")
        if step == "pair_network":
            shutil.copytree(arguments.work / "shipped", NETWORKS, dirs_exist_ok=True)
        if step == "language_head":
            shutil.copytree(arguments.work / "heads" / "shipped", HEADS, dirs_exist_ok=True)
        (finished / step).touch()


if __name__ == "__main__":
    main()
