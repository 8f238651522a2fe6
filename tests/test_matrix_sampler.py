import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pywa
from pywa.alphabet import DNA, PROTEIN
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import default_scoring
from pywa.samplers.effective_size import effective_size
from pywa.samplers.matrix.chain import MatrixChain
from pywa.samplers.matrix.prior import prior_counts
from tests.families import protein_family
from tests.helpers import GLOBINS, fasta, read_rows, read_table


def test_the_chain_finds_an_enumerated_posterior_that_is_not_flat():
    """The likelihood is constant on each of six cells, as it is wherever the alignment stays the same."""
    means = prior_counts(DNA)
    scale_cuts = [0.95, 1.06]
    ln_likelihoods = np.array([[0.0, 1.0], [-1.0, 0.5], [1.5, -0.5]])

    def likelihood(counts, scale):
        cell = int(np.searchsorted(scale_cuts, scale)), int(counts[1] > means[1])
        return ln_likelihoods[cell], cell

    # The prior's mass in each cell: ln λ is normal, and the count's gamma density is summed on a grid.
    below_cuts = [(1 + math.erf(math.log(cut) / (0.1 * math.sqrt(2)))) / 2 for cut in scale_cuts]
    grid = np.arange(0.5, 30_000)
    density = grid ** (means[1] ** 2 / 1000**2 - 1) * np.exp(-grid * means[1] / 1000**2)
    prior = np.outer(np.diff([0, *below_cuts, 1]), np.bincount(grid > means[1], density) / density.sum())
    posterior = prior * np.exp(ln_likelihoods)
    posterior /= posterior.sum()
    assert abs(posterior - prior).max() > 0.2

    chain = MatrixChain(means, likelihood, np.random.default_rng(1))
    chain.warm_up(3000)
    visits = np.zeros(prior.shape)
    for _ in range(40_000):
        visits[chain.step().result] += 1
    assert visits / visits.sum() == pytest.approx(posterior, abs=0.03)


@pytest.mark.parametrize("fixed_tree", [True, False])
def test_only_on_the_fixed_tree_does_a_samples_matrix_decide_its_alignment(fixed_tree):
    sequences = pywa.Sequences.from_dict(protein_family(1, count=12, length=120, height=1.6).sequences)
    found = pywa.sample_matrices(sequences, 200, warm_up=300, fixed_tree=fixed_tree, threads=1)
    scoring = replace(default_scoring(PROTEIN), gap_open=10.0, gap_extend=1.0)
    aligner = ProfileAligner(sequences, scoring, guide_tree(sequences, PROTEIN, "upgma", 1))
    columns = (aligner.align(replace(scoring, matrix=matrix.astype(float))) for matrix in found.matrices)
    realigned = [tuple(pywa.Alignment.from_columns(sequences, one).rows) for one in columns]
    assert len(set(realigned)) > 3
    assert ([tuple(sample.rows) for sample in found.samples] == realigned) == fixed_tree


def test_the_trace_follows_the_papers_equations():
    sequences = pywa.Sequences.from_dict(protein_family(2).sequences)
    found = pywa.sample_matrices(sequences, 200, warm_up=100, threads=1)
    sizes = [sample.occupied.sum(axis=0) for sample in found.samples]
    pairs = np.array([size @ (size - 1) / 2 for size in sizes])
    assert found.trace["likelihood"] == pytest.approx(pairs / math.sqrt(0.025 * 8**3 * sequences.lengths.mean()))
    assert found.trace["posterior"] == pytest.approx(found.trace["likelihood"] + found.trace["prior"])
    # Without λ, a matrix is the log odds of some pair frequencies, so the inverse of its odds sums to 1.
    unscaled = found.matrices / found.trace["lambda"][:, None, None]
    assert np.linalg.inv(2 ** (unscaled / 2)).sum(axis=(1, 2)) == pytest.approx(1, abs=1e-4)
    assert np.ptp(found.trace["lambda"]) > 0.05
    assert np.ptp(unscaled, axis=0).max() > 0.05


def test_the_warm_up_is_run_and_dropped_and_the_seed_decides():
    def scales(count, **options):
        return pywa.sample_matrices({"a": "MKWVCHEAGW", "b": "MKWCHGW"}, count, **options).trace["lambda"].tolist()

    # The first tuning comes after ten iterations.
    assert scales(30, warm_up=9) == scales(39, warm_up=0)[9:]
    assert scales(30, warm_up=9) != scales(30, warm_up=9, seed=2)
    assert len(scales(31, warm_up=0, chains=3)) == 31


def test_codons_stay_whole():
    coding = {"a": "ATGAAATGGGTTTGTCATGAAGCTGGTTGGCAT", "b": "ATGAAGTGGGTATGCCACGGATGGCAC"}
    found = pywa.sample_matrices(coding, 5, warm_up=0, codons=True)
    assert {sample.rows[1] for sample in found.samples} == {"ATGAAGTGGGTATGCCAC------GGATGGCAC"}
    assert found.matrices.shape == (5, 20, 20)


def test_with_a_flat_likelihood_the_chain_returns_its_prior():
    means = prior_counts(DNA)
    chain = MatrixChain(means, lambda counts, scale: (0, None), np.random.default_rng(1))
    chain.warm_up(3000)
    states = [chain.step() for _ in range(60_000)]
    counts, ln_scales = np.array([state.counts for state in states]), np.log([state.scale for state in states])
    assert counts.mean(axis=0) == pytest.approx(means, abs=120) and counts.std(axis=0) == pytest.approx(1000, rel=0.1)
    assert (ln_scales.mean(), ln_scales.std()) == pytest.approx((0, 0.1), abs=0.005)
    assert np.all(abs(chain.accepted / chain.tried - 0.3) < 0.2)
    assert prior_counts(PROTEIN).std(ddof=1) == pytest.approx(6656, rel=0.003)


def test_effective_size_of_an_autoregressive_series():
    noise, series = np.random.default_rng(0).normal(size=50_000), [0]
    for value in noise:
        series.append(0.8 * series[-1] + value)
    assert effective_size(np.array(series)) == pytest.approx(50_000 * 0.2 / 1.8, rel=0.15)


def test_matrix_sampling_on_threads_or_as_separate_jobs(cli, write):
    common = "sample-alignments", GLOBINS, "--method", "matrix", "--warm-up", 30
    outcome = cli(
        *common, "-n", 80, "--chains", 2, "--threads", 2, "--trace", "trace", "--matrices", "matrices", "-o", "both"
    )
    assert "acceptance rates" in outcome.err and "effective sample sizes" in outcome.err
    for chain in (1, 2):
        cli(*common, "-n", 40, "--first", chain, "-o", chain)
    samples, trace = read_rows("both"), read_table("trace")
    assert samples == read_rows(["1", "2"]) and len({fasta(rows) for rows in samples}) > 3
    sizes = pywa.Alignment.from_dict(samples[-1]).occupied.sum(axis=0)
    assert (trace[-1]["state"], int(trace[-1]["pairs"])) == ("79", sizes @ (sizes - 1) // 2)
    assert len(Path("matrices").read_text().splitlines()[80].split("\t")) == 211
