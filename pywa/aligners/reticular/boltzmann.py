"""A network as a DAG, in which each alignment has its Boltzmann weight."""

import math

import numpy as np

from pywa.aligners.reticular.networks import UNITS, Joint
from pywa.dag.builder import merge_dags
from pywa.dag.graph import Dag, Pairs
from pywa.dag.sum_kernels import sum_paths
from pywa.samples import pack_masks
from pywa.sequences import Sequences

# No column's weight may underflow, so the temperature is raised where the best and the worst would differ by more.
_MOST_LN_RATIO = 300
_LEAST_FLOW = 1e-300


def boltzmann_dag(joint: Joint, sequences: Sequences, temperature: float) -> Dag:
    """Return the DAG in which P(alignment) ∝ 2^(its score in bits / ((sequences - 1) * temperature))."""
    network = joint.network
    before, after, scores = joint.arcs
    units_in_a_bit = 2 * UNITS
    scale = math.log(2) / (units_in_a_bit * (len(sequences) - 1) * temperature)
    ln_weights = scores * min(scale, _MOST_LN_RATIO / (np.ptp(joint.best_through) + 1))

    end = len(network.source) + 1
    forward, backward = np.empty((2, end + 1))
    sum_paths(before, after, ln_weights, False, forward)
    sum_paths(before, after, ln_weights, True, backward)
    # An arc's flow is the probability that the alignment uses it, and a column's is the sum of the flows into it.
    flows = np.exp(forward[before] + ln_weights + backward[after] - forward[end]).clip(_LEAST_FLOW)
    column_flows = np.bincount(after, flows)[1:end].astype(float)
    joins_columns = (before > 0) & (after < end)

    rows = np.argsort(network.rows)
    unsorted = Dag(
        sequences=sequences,
        sample_count=1,
        total_weight=1.0,
        positions=network.positions[:, rows],
        source=network.source.astype(np.int32),
        target=network.target.astype(np.int32),
        masks=pack_masks(network.occupied.T[rows]),
        weights=column_flows,
        pairs=Pairs(before[joins_columns] - 1, after[joins_columns] - 1, flows[joins_columns]),
    )
    return merge_dags([unsorted])  # which sorts it
