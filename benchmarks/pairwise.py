"""The DAG paper's pairwise experiment (its Figures 6 and 9), and the speed of the pair posteriors.

    python -m benchmarks.pairwise [FAMILY.fa]

Two globins are sampled exactly from the pair-HMM. The DAG's log posterior of each sample is compared with the exact
one, and the exact posterior mass is summed over the DAG's paths. With a family, its posteriors are also timed beside
ProbCons's.
"""

import argparse
import math
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pywa
from benchmarks.families import Family
from benchmarks.measure import print_table, run
from pywa.alphabet import PROTEIN
from pywa.pairs import engine
from pywa.pairs.chains import pairwise_alignment
from pywa.pairs.hmm.model import HmmPairs, default_model
from pywa.pairs.pairing import all_pairs, encoded
from pywa.pairs.posteriors import build_library

GLOBINS = Path(__file__).resolve().parent.parent / "examples" / "globins4.log.gz"
# With three states an alignment is one path, and a column's mask of rows is its state.
MODEL = default_model(PROTEIN, 3)
START, X_ALONE, Y_ALONE, MATCH = 0, 1, 2, 3
SAMPLE_COUNTS = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000)


def ln_mass(dag: pywa.Dag, ln_total: float) -> float:
    """The exact posterior, summed over the DAG's paths."""
    at_an_end = {MATCH: MODEL.match_start}
    step = {(MATCH, MATCH): MODEL.match_stay}
    for gap in (X_ALONE, Y_ALONE):
        at_an_end[gap] = MODEL.gap_start.item()
        step[MATCH, gap] = MODEL.gap_open.item()
        step[gap, gap] = MODEL.gap_extend.item()
        step[gap, MATCH] = 1 - MODEL.gap_extend.item()
    step |= {(START, state): chance for state, chance in at_an_end.items()}
    odds = MODEL.match / np.outer(MODEL.background, MODEL.background)
    x, y = encoded(dag.sequences, PROTEIN)

    # For each class of the DAG, the weight of the paths that reach it, by their last state.
    reached: list[dict[int, float]] = [defaultdict(float) for _ in range(dag.class_count)]
    reached[0][START] = 1
    for source, target, state in zip(dag.source.tolist(), dag.target.tolist(), dag.masks[:, 0].tolist(), strict=True):
        i, j = dag.positions[source]
        inflow = sum(weight * step.get((before, state), 0) for before, weight in reached[source].items())
        reached[target][state] += inflow * (odds[x[i], y[j]] if state == MATCH else 1)
    return math.log(sum(weight * at_an_end[state] for state, weight in reached[-1].items())) - ln_total


def convergence() -> Iterator[tuple[object, ...]]:
    pair = pywa.read_sequences(GLOBINS).take((0, 3))
    problem = HmmPairs(MODEL, pair).problem(0, 1)
    ln_total = engine.posterior(problem).ln_total + MODEL.ln_path_factor
    samples = [pairwise_alignment(pair, partners) for partners in engine.sample(problem, max(SAMPLE_COUNTS), seed=1)]
    exact = np.array([ln_mass(pywa.build_dag([sample]), ln_total) for sample in samples])
    for count in SAMPLE_COUNTS:
        some = samples[:count]
        dag = pywa.build_dag(some, pairs=True)
        errors = (pywa.ln_posteriors(dag, some, pairs=pairs) - exact[:count] for pairs in (False, True))
        # A sample that was drawn twice counts once.
        mass_by_sample = dict(zip(some, np.exp(exact[:count]), strict=True))
        yield (
            count,
            *(float(np.mean(error**2)) for error in errors),
            f"{sum(mass_by_sample.values()):.1e}",
            math.exp(ln_mass(dag, ln_total)),
        )


def speed(family: Family) -> Iterator[tuple[object, ...]]:
    """Both also make the posteriors sparse and find each pair's best alignment. ProbCons does no more than it must."""

    def seconds_for(sequences: pywa.Sequences) -> float:
        start = time.process_time()
        build_library(HmmPairs(default_model(PROTEIN), sequences), all_pairs(sequences), threads=1)
        return time.process_time() - start

    seconds_for(family.sequences.take((0, 1)))  # loads the kernels
    yield "pywa", 1e9 * seconds_for(family.sequences) / family.cells
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "in.fa")
        family.write_input(path)
        yield "probcons -c 0 -ir 0", 1e9 * run(["probcons", "-c", 0, "-ir", 0, path]).cpu / family.cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", type=Path, nargs="?")
    family = parser.parse_args().family
    print_table(
        ["Samples", "Squared error, mean-field", "With pairs", "Mass in the samples", "Mass in the DAG"], convergence()
    )
    if family:
        print_table(["Posteriors", "ns for each cell"], speed(Family(family)))


if __name__ == "__main__":
    main()
