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
from pywa.aligners.probcons import pair_library
from pywa.alphabet import PROTEIN
from pywa.pairs import engine
from pywa.pairs.chains import pairwise_alignment
from pywa.pairs.hmm.model import default_model
from pywa.pairs.pairing import encoded

GLOBINS = Path(__file__).resolve().parent.parent / "examples" / "globins4.log.gz"
# With three states an alignment is one path, and its mask (1 or 2 for a gap, 3 for a match) is its state.
MODEL = default_model(PROTEIN, 3)


def ln_mass(dag: pywa.Dag, ln_total: float) -> float:
    """The exact posterior, summed over the DAG's paths."""
    (start,), (opens,), (extends,) = MODEL.gap_start, MODEL.gap_open, MODEL.gap_extend
    edge = {1: start, 2: start, 3: MODEL.match_start}
    step = {(3, 3): MODEL.match_stay, (3, 1): opens, (3, 2): opens, (1, 1): extends, (2, 2): extends}
    step |= {(1, 3): 1 - extends, (2, 3): 1 - extends} | {(0, state): chance for state, chance in edge.items()}
    odds, (x, y) = MODEL.match / np.outer(MODEL.background, MODEL.background), encoded(dag.sequences, PROTEIN)
    reached: list[dict[int, float]] = [defaultdict(float) for _ in range(dag.class_count)]
    reached[0][0] = 1
    for source, target, state in zip(dag.source.tolist(), dag.target.tolist(), dag.masks[:, 0].tolist(), strict=True):
        i, j = dag.positions[source]
        inflow = sum(weight * step.get((before, state), 0) for before, weight in reached[source].items())
        reached[target][state] += inflow * (odds[x[i], y[j]] if state == 3 else 1)
    return math.log(sum(weight * edge[state] for state, weight in reached[-1].items())) - ln_total


def convergence() -> Iterator[tuple[object, ...]]:
    pair = pywa.read_sequences(GLOBINS).take((0, 3))
    x, y = map(MODEL.prepare, encoded(pair, PROTEIN))
    ln_total = engine.posterior(x.against(y)).ln_total + MODEL.ln_path_factor
    samples = [pairwise_alignment(pair, partners) for partners in engine.sample(x.against(y), 5000, seed=1)]
    exact = np.array([ln_mass(pywa.build_dag([sample]), ln_total) for sample in samples])
    for count in (10, 20, 50, 100, 200, 500, 1000, 2000, 5000):
        dag = pywa.build_dag(samples[:count], pairs=True)
        errors = (pywa.ln_posteriors(dag, samples[:count], pairs=pairs) - exact[:count] for pairs in (False, True))
        in_samples = sum(dict(zip(samples[:count], np.exp(exact), strict=False)).values())
        yield (
            count,
            *(float(np.mean(error**2)) for error in errors),
            f"{in_samples:.1e}",
            math.exp(ln_mass(dag, ln_total)),
        )


def speed(family: Family) -> Iterator[tuple[object, ...]]:
    """Each side also makes the posteriors sparse and finds each pair's best alignment, and ProbCons does no more than
    it must.
    """
    pair_library(family.sequences.take((0, 1)), default_model(PROTEIN), 1)
    start = time.process_time()
    pair_library(family.sequences, default_model(PROTEIN), 1)
    yield "pywa", 1e9 * (time.process_time() - start) / family.cells
    with tempfile.TemporaryDirectory() as folder:
        family.write_input(path := Path(folder, "in.fa"))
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
