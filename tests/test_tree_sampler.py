"""The tree and auto methods, as users run them."""

import json
from pathlib import Path

import numpy as np
import pytest

import pywa
from pywa.confidence.assessment import RELIABLE
from pywa.samplers import auto
from pywa.samplers.task import Task
from pywa.samplers.tree import pilot
from pywa.samplers.tree.chain import MarkovChain
from pywa.samplers.tree.fitting import TreeFitter
from pywa.samplers.tree.start import Start
from pywa.trees.arcs import Arcs
from pywa.trees.newick import as_trees
from tests.families import dna_family, protein_family, rna_family
from tests.helpers import fasta
from training.simulate import simulate

CLOSE = protein_family(3, count=8, length=120, height=0.5, indel_rate=0.08)
EASY = protein_family(3, count=8, length=120, height=0.1)
DISTANT = protein_family(3, count=4, length=80, height=3)


def summary_of(sequences, **options):
    return pywa.minrisk(pywa.build_dag(pywa.sample_alignments(sequences, threads=1, **options)))


def mean_tc(families, **options):
    return np.mean([pywa.score_accuracy(summary_of(f.sequences, **options).alignment, f.truth).tc for f in families])


def run(cli, write, rows, *options):
    outcome = cli("run", write(fasta(rows)), "-o", "out", *options)
    return json.loads(Path("out/summary.json").read_text()), outcome.err


@pytest.mark.parametrize("make, height, indel_rate", [(protein_family, 0.8, 0.1), (dna_family, 0.3, 0.15)])
def test_evolved_families_gain_over_the_posterior_method(make, height, indel_rate):
    families = [make(seed, count=12, length=120, height=height, indel_rate=indel_rate) for seed in range(5)]
    assert mean_tc(families, count=25, method="tree") > mean_tc(families, count=25, method="posterior") + 0.04


@pytest.mark.parametrize("method, family", [("tree", CLOSE), ("auto", CLOSE), ("auto", DISTANT)])
def test_parts_and_threads_give_the_same_samples(method, family, monkeypatch):
    monkeypatch.setitem(auto.STEPS, "protein", (0, 1, 1, 9))
    whole = list(pywa.sample_alignments(family.sequences, 60, method=method, threads=1))
    parts = [
        pywa.sample_alignments(family.sequences, count, first=first, method=method, threads=2)
        for first, count in ((1, 1), (2, 1), (3, 35), (38, 23))
    ]
    assert [sample for part in parts for sample in part] == whole
    assert len(set(whole)) > 10
    assert list(pywa.sample_alignments(family.sequences, 60, method=method, seed=2)) != whole


@pytest.fixture
def chains(monkeypatch):
    """The first alignment and the tree of each chain: the pilot's, and then those that sample."""
    given = []

    def noted(rows, occupied, tree, *others):
        given.append((occupied, tree))
        return MarkovChain(rows, occupied, tree, *others)

    monkeypatch.setattr(pilot, "MarkovChain", noted)
    return given


def test_each_chain_of_a_hard_family_has_its_own_start_and_tree(chains):
    list(pywa.sample_alignments(DISTANT.sequences, 25, method="tree", threads=1))
    starts, trees = zip(*chains[-3:], strict=True)
    assert len({cells.tobytes() for cells in starts}) == len({tree.lengths.tobytes() for tree in trees}) == 3


@pytest.mark.parametrize("family", [EASY, protein_family(3, count=8, length=120, height=1.5)], ids=["easy", "hard"])
def test_every_start_and_chain_keeps_the_guide_tree(family, chains, monkeypatch):
    sequences = pywa.Sequences.from_dict(family.sequences)
    wrong = "((s0,s7),(s1,s6),((s2,s5),(s3,s4)));"
    (given,) = as_trees([wrong], sequences)
    joined = []
    align = Start.alignment
    monkeypatch.setattr(Start, "alignment", lambda self, tree, *rest: joined.append(tree) or align(self, tree, *rest))
    list(pywa.sample_alignments(sequences, 25, method="tree", guide_tree=wrong, threads=1))
    # The very first alignment serves only to fit the lengths.
    trees = [tree for _, tree in chains] + [Arcs.from_joins(*tree) for tree in joined[1:]]
    assert len(joined) > 1 and {tree.named(sequences.names).topology for tree in trees} == {given.topology}


def test_a_branch_without_substitutions_keeps_half_of_one(chains):
    rows = {name: ("ARNDCQEGHILKMFPSTWYV" * 6)[: 98 + extra] for name, extra in zip("abcd", (0, 1, 3, 4), strict=True)}
    list(pywa.sample_alignments(rows, 1, method="tree"))
    _, tree = chains[-1]
    assert tree.lengths[tree.inward] == pytest.approx(0.5 / 100, rel=0.1)


def test_effort_follows_the_family():
    hard = protein_family(3, count=8, length=120, height=2, indel_rate=0.08)
    easy, hard = (pywa.run(family.sequences, method="tree", threads=1) for family in (EASY, hard))
    assert (easy.dag.sample_count, hard.dag.sample_count) == (16, 100)
    assert easy.drawn.sampled.draws.details["pilot_rounds"] == 0 < hard.drawn.sampled.draws.details["pilot_rounds"]
    assert list(easy.drawn.sampled.samples) == list(pywa.sample_alignments(EASY.sequences, 16, method="tree"))
    assert pywa.run(EASY.sequences, method="tree", samples=100).dag.sample_count == 100


def test_the_pilot_goes_on_until_a_poor_start_has_settled(monkeypatch):
    family = dna_family(1, count=30, length=300, height=0.4, indel_rate=0.02)
    sequences = pywa.Sequences.from_dict(family.sequences)
    random = np.random.default_rng(1)
    scattered = [np.sort(random.choice(360, size, replace=False)) for size in sequences.lengths]
    poor = pywa.Alignment.from_columns(sequences, np.concatenate(scattered))
    task = Task(sequences, pywa.alphabet.DNA, None, range(1), 1, 1)

    def settled():
        return pilot.run_pilot(Start(sequences, task.alphabet, 1), TreeFitter(task), poor)

    found = settled()
    monkeypatch.setattr(pilot, "_MOST_ROUNDS", 1)
    assert found.rounds > 2 and not found.allows_restarts
    assert family.sp(found.state.alignment) > family.sp(settled().state.alignment) + 0.1


def test_the_chains_of_many_rows_do_not_share_one_start():
    sequences = pywa.Sequences.from_dict(dna_family(1, count=210, length=60, height=0.3).sequences)
    found = pilot.run_pilot(
        Start(sequences, pywa.alphabet.DNA, 1), TreeFitter(Task(sequences, pywa.alphabet.DNA, None, range(1), 1, 1))
    )
    assert found.rounds and found.allows_restarts


def test_a_deep_family_starts_again_on_the_tree_that_spr_found(monkeypatch):
    sequences = pywa.Sequences.from_dict(dna_family(1, count=12, length=200, height=0.4).sequences)
    task = Task(sequences, pywa.alphabet.DNA, None, range(1), 1, 1)
    after_spr, restarted = TreeFitter.after_spr, pilot.ChainState.restarted
    found, started_on = [], []
    monkeypatch.setattr(TreeFitter, "after_spr", lambda *given: found.append(after_spr(*given)) or found[-1])
    monkeypatch.setattr(
        pilot.ChainState, "restarted", lambda one, *rest: started_on.append(one.fit) or restarted(one, *rest)
    )
    start = Start(sequences, task.alphabet, 1)
    start.is_deep = True
    assert pilot.run_pilot(start, TreeFitter(task)).rounds > 1
    assert len(found) == 1 and started_on[-1] is found[0]


def test_disagreement_is_the_share_of_pairs_that_only_one_has():
    one, other = (pywa.Alignment.from_dict({"a": "ACD", "b": row, "c": "ACD"}) for row in ("A-D", "-AD"))
    assert (pilot.disagreement(one, one), pilot.disagreement(one, other)) == pytest.approx((0, 2 / 7))


def test_the_run_reports_what_it_chose_and_fitted(cli, write):
    summary, messages = run(cli, write, CLOSE.sequences)
    found = summary["sampler"]
    assert (found["method"], summary["calibration"]) == ("tree", "protein-tree-4")
    assert "method: tree, since the 8 sequences differ" in messages and "warning" not in messages
    assert summary["options"]["samples"] == summary["dag"]["samples"] < 100
    assert f"drawing {summary['dag']['samples']} samples" in messages
    assert found["substitution_model"].startswith("LG+F{") and 0.01 < found["indels"]["rate"] < 0.1
    (tree,) = pywa.read_trees(write(found["tree"], "tree"), pywa.Sequences.from_dict(CLOSE.sequences))
    assert len(tree.topology) == 5


def test_auto_gives_a_distant_family_to_the_network_and_rna_to_both(cli, write, chains):
    assert run(cli, write, DISTANT.sequences)[0]["calibration"] == "protein-posterior-5"
    assert list(pywa.sample_alignments(DISTANT.sequences, 8)) == list(
        pywa.sample_alignments(DISTANT.sequences, 8, method="posterior")
    )
    rna = rna_family(1, height=0.3).sequences
    summary = run(cli, write, rna)[0]
    assert (summary["calibration"], summary["sampler"]["posterior_share"]) == ("rna-mixed-3", 0.75)
    mixed = list(pywa.sample_alignments(rna, 8))
    by_posterior = list(pywa.sample_alignments(rna, 6, method="posterior"))
    assert len(chains) > 1 and np.array_equal(chains[0][0], by_posterior[0].occupied)
    assert not set(mixed[2::4]) & set(by_posterior)
    del mixed[2::4]
    assert mixed == by_posterior


@pytest.mark.parametrize(
    "depth, quarters",
    [
        ((16, 0.3, 0.55), 0),
        ((32, 0.32, 0.66), 1),
        ((8, 0.46, 0.67), 2),
        ((8, 0.6, 0.65), 4),
        ((2, 0.35, 0.35), 4),
        ((500, 0.1, 0.5), 0),
        ((500, 0.1, 0.78), 4),
    ],
)
def test_the_share_follows_depth_and_size(depth, quarters, monkeypatch):
    monkeypatch.setitem(auto.STEPS, "protein", [0.73, 0.82, 0.85, 0.88])
    assert auto.posterior_quarters(auto.Depth(*depth), pywa.alphabet.PROTEIN) == quarters


def test_near_identical_rnas_need_no_structure():
    assert [auto.posterior_quarters(auto.Depth(50, 0.01, link), pywa.alphabet.RNA) for link in (0.03, 0.2)] == [0, 3]


def test_depth_is_of_the_shortest_links():
    rows = {"a": "AAAAAAAAA", "b": "AAAAAAAAC", "c": "DDDDDAAAC"}
    assert auto.Depth.of(pywa.Alignment.from_dict(rows), pywa.alphabet.PROTEIN) == pytest.approx((3, 0.4, 0.6, 0.5))


@pytest.mark.parametrize("newick", ["((s0,s1),(s2,s3),((s4,s5),(s6,s7)));", "(((s7:50,s0:3),s2,s4),(s1,s6),s3,s5);"])
def test_a_given_topology_is_kept(newick, cli, write):
    sequences = pywa.Sequences.from_dict(CLOSE.sequences)
    path = write(newick, "given")
    fitted = run(cli, write, CLOSE.sequences, "--guide-tree", path)[0]["sampler"]["tree"]
    (given,), (used,) = pywa.read_trees(path, sequences), pywa.read_trees(write(fitted, "used"), sequences)
    assert used.topology >= given.topology and used.lengths.max() < 3
    stored = list(pywa.read_samples("out/samples.efa.gz"))
    assert list(pywa.sample_alignments(sequences, len(stored), guide_tree=newick)) == stored
    error = cli("sample-alignments", path, "--method", "posterior", "--guide-tree", path, status=2).err
    assert "--guide-tree needs --method auto or tree" in error


@pytest.mark.parametrize("method", ["tree", "auto"])
@pytest.mark.parametrize(
    "rows",
    [
        {"a": "MKWV"},
        {"a": "M", "b": "M"},
        {"a": "MKWVE", "b": ""},
        {"a": "", "b": "", "c": ""},
        dict.fromkeys("abcde", "MKWVCHEAGWHE"),
        {"a": "MKXB*ZJEf", "b": "mkwb*ef", "c": "XXXX", "d": "E"},
        {"a": "ACGTNNRYACGT", "b": "ACGUACGU", "c": "NNNN"},
    ],
)
def test_odd_families(rows, method):
    for screen in (True, False):
        summary = summary_of(rows, count=30, method=method, screen=screen)
        assert [row.replace("-", "") for row in summary.alignment.rows] == list(rows.values())
        assert np.all((summary.columns.confidence >= 0) & (summary.columns.confidence <= 1))


def test_the_ends_that_fragments_lack_cost_nothing(cli, write):
    family = protein_family(5, count=9, length=200, height=0.4)
    spans = {"s0": (0, 70), "s1": (60, 130), "s2": (140, 999)}
    rows = {}
    for name, row in family.rows.items():
        first, last = spans.get(name, (0, 999))
        rows[name] = ("-" * first + row[first:last]).ljust(len(row), "-")
    summary = summary_of(pywa.Sequences.from_dict(rows), method="tree")
    assert pywa.score_accuracy(summary.alignment, rows).sp > 0.97
    assert (summary.columns.confidence >= 0.9).mean() > 0.7
    indels = run(cli, write, {name: row.replace("-", "") for name, row in rows.items()})[0]["sampler"]["indels"]
    assert indels["incomplete"] == pytest.approx(4 / 18, abs=0.07)
    assert indels["end_extend"] > 0.97 > 0.85 > indels["extend"]


def test_an_insertion_too_long_for_double_precision_stays_whole():
    random = np.random.default_rng(1)
    left, inserted, right = ("".join(random.choice(list("ACGT"), size)) for size in (300, 5000, 300))
    rows = dict.fromkeys("abc", left + right) | {"d": left + inserted + right}
    alignment = summary_of(rows, count=5, method="tree").alignment
    assert alignment.occupied.all(axis=0).sum() == 600
    assert alignment.rows[0][:290] == left[:290] and alignment.rows[0][-290:] == right[-290:]


def test_synonymous_bases_place_a_gap_that_amino_acids_cannot():
    left, right = "ATGTGGCATGAATTCAAATGC" * 2, "TGGATGTACCCGGATATCCAG" * 2
    serines = ["TCT", "AGC", "AGT", "AGC"]
    rows = dict.fromkeys("abc", left + "".join(serines) + right) | {"d": left + "".join(serines[1:]) + right}
    summary = summary_of(rows, method="tree", codons=True)
    assert summary.alignment.rows[3] == left + "---" + "".join(serines[1:]) + right
    assert summary.columns.p_cplus.min() > 0.9


def test_a_chain_that_cannot_fit_is_refused(monkeypatch):
    rows = simulate("protein", 0)[0]
    monkeypatch.setattr("pywa.samplers.tree.pilot.chain_bytes", lambda *_: 1 << 50)
    with pytest.raises(pywa.LimitError, match="a chain of the tree method"):
        summary_of(pywa.Sequences.from_dict(rows).take(range(4)), method="tree")


def test_chains_that_disagree_lower_the_confidence_and_the_report_says_so(cli, write):
    families = (protein_family(seed, count=16, length=200, height=1.5, indel_rate=0.08) for seed in range(12))
    results = (pywa.run(family.sequences, method="tree", samples=100, threads=1) for family in families)
    disputed, agreed = [], []
    for result in [one for one in results if not one.convergence.converged]:
        samples = list(result.drawn.sampled.samples)
        one, other = (
            pywa.assess(pywa.build_dag(half), result.alignment).columns.p_cplus for half in (samples[:50], samples[50:])
        )
        disputed += result.columns.confidence[(abs(one - other) > 0.3) & (result.alignment.sizes > 1)].tolist()
        agreed += result.columns.confidence[one + other > 1.99].tolist()
    assert len(disputed) > 20
    assert max(disputed) < RELIABLE < np.median(agreed) and np.mean(disputed) < 0.5
    result.write("out")
    assert "on a column, which lowers the confidence there" in Path("out/report.html").read_text()
