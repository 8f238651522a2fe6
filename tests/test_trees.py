import math
import random
import re
import shutil
import subprocess
from io import StringIO
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.phylo.gamma import gamma_rates
from pywa.phylo.likelihood import DagLikelihood, PatternLikelihood
from pywa.phylo.models import parse_model
from pywa.trees.newick import as_trees
from tests.dag_twins import Enumerated, spelled
from tests.helpers import GLOBIN_TREES, GLOBINS, IQTREE, ROOT, efa, fasta, needs_iqtree, read_table, small_ensembles

SETS = {"R": "AG", "N": "ACGT", "-": "ACGT"}
MODEL = "GTR{1.5,3,0.7,0.4,4}+F{0.1,0.2,0.3,0.4}+I{0.2}+G2{0.7}"


def random_edges(names, rng, polytomies=False):
    """An unrooted tree as (node, node, length), with numbers for inner nodes."""
    loose, edges = list(names), []
    while len(loose) > 1:
        rng.shuffle(loose)
        size = len(loose) if len(loose) <= 3 else rng.choice([2, 3]) if polytomies else 2
        loose, joined = [*loose[size:], len(edges)], loose[:size]
        edges += [(loose[-1], child, rng.uniform(0.02, 0.5)) for child in joined]
    return edges


def newick(edges, node, parent=None):
    around = [(b if a == node else a, length) for a, b, length in edges if node in (a, b) and parent not in (a, b)]
    below = ",".join(f"{newick(edges, other, node)}:{length!r}" for other, length in around)
    return f"({below})" if below else node


def site_likelihood(edges, letters):
    """MODEL, by a sum over the states of all inner nodes."""
    frequencies, exchange = np.array([0.1, 0.2, 0.3, 0.4]), np.zeros((4, 4))
    exchange[np.triu_indices(4, 1)] = 1.5, 3, 0.7, 0.4, 4, 1
    rates = (exchange + exchange.T) * frequencies
    rates -= np.diag(rates.sum(axis=1))
    rates /= -rates.diagonal() @ frequencies
    inner, total = sorted({a for a, _, _ in edges}), 0
    for weight, rate in [(0.2, 0), *((0.4, rate / 0.8) for rate in gamma_rates(0.7, 2))]:
        steps = [np.linalg.matrix_power(np.eye(4) + rates * rate * t / 2**28, 2**28) for _, _, t in edges]
        for states in product(range(4), repeat=len(inner)):
            allowed = {node: [state] for node, state in zip(inner, states, strict=True)}
            allowed |= {name: ["ACGT".index(s) for s in SETS.get(letter, letter)] for name, letter in letters.items()}
            changes = (step[allowed[a][0], allowed[b]].sum() for step, (a, b, _) in zip(steps, edges, strict=True))
            total += weight * frequencies[states[-1]] * math.prod(changes)
    return total


@given(small_ensembles("AACGTRN", rows=(2, 5), length=2), st.integers(0, 999), st.booleans())
def test_likelihood_is_the_sum_over_paths_wherever_the_root_is(samples, seed, pairs):
    edges, twin = random_edges(samples[0], random.Random(seed), polytomies=True), Enumerated(samples)
    sites = {column: site_likelihood(edges, spelled([column], samples[0])) for column in twin.counts}
    total = sum(twin.posterior(path, pairs) * math.prod(map(sites.get, path)) for path in twin.paths(pairs))
    a, b, length = edges[0]
    on_a_branch = [(-1, a, length / 3), (-1, b, 2 * length / 3), *edges[1:]]
    rootings = [newick(on_a_branch, -1), *(newick(edges, node) for node in {a for a, _, _ in edges})]
    result = pywa.tree_marginals(pywa.build_dag(samples, pairs=True), rootings, MODEL, pairs=pairs, alphabet="dna")
    assert result.ln_likelihoods == pytest.approx(math.log(total), abs=1e-5)
    assert [(row.trees, row.posterior) for row in result.topologies] == [(len(rootings), 1)]


def simulated(count, length, seed, letters="ACGT"):
    rng = random.Random(seed)
    edges = random_edges([f"t{number}" for number in range(count)], rng)
    rows = {edges[-1][0]: rng.choices(letters, range(2, len(letters) + 2), k=length)}
    speeds = [rng.choice([0, 0.3, 1, 2]) for _ in range(length)]
    for parent, child, t in reversed(edges):
        rows[child] = [
            rng.choice(letters) if rng.random() < t * v else x for x, v in zip(rows[parent], speeds, strict=True)
        ]
    return {name: "".join(row) for name, row in rows.items() if isinstance(name, str)}, newick(
        edges, edges[-1][0]
    ) + ";"


def test_gradient_matches_finite_differences():
    rows, text = simulated(9, 30, 1)
    dag = pywa.build_dag([rows])
    model, (tree,) = parse_model(MODEL, dag.sequences), as_trees([text], dag.sequences)
    patterns = DagLikelihood(dag, model.alphabet, False).expected_patterns(tree, model)[1]
    likelihood = PatternLikelihood(model.alphabet, patterns)
    value, gradient = likelihood.with_gradient(tree, model)
    nudged = [
        likelihood.ln_likelihood(tree.with_lengths(tree.lengths + 1e-7 * row), model) for row in np.eye(len(gradient))
    ]
    assert (np.array(nudged) - value) / 1e-7 == pytest.approx(gradient, abs=1e-3)


@pytest.mark.parametrize("is_star", [True, False])
def test_1000_taxa_do_not_underflow(is_star):
    names = [f"t{number}" for number in range(1000)]
    ladder = "(" * 999 + "t0:50" + "".join(f",{name}:50):0.1" for name in names[1:])
    tree = f"({':50,'.join(names)}:50)" if is_star else ladder
    result = pywa.tree_marginals(pywa.build_dag([dict.fromkeys(names, "ACG")]), [tree], "JC+G2{100}")
    assert result.ln_likelihoods[0] == pytest.approx(3000 * math.log(0.25))


def test_the_papers_four_globins(cli):
    common = "tree-marginals", GLOBINS, "--trees", GLOBIN_TREES, "--model", "Dayhoff"
    rows = cli(*common, "--per-tree", "trees", "--splits", "splits", "--best-tree", "best", "--threads", 2).rows
    assert [(row["topology"], row["trees"]) for row in rows] == [
        ("(Cygb,HbA,(LegHb,Mb));", "766"),
        ("(Cygb,(HbA,Mb),LegHb);", "88"),
        ("(Cygb,(HbA,LegHb),Mb);", "146"),
    ]
    assert [float(row["posterior"]) for row in rows] == pytest.approx([0.929, 0.045, 0.026], abs=0.002)
    assert rows == cli(*common, "--threads", 1).rows
    means = [float(row["posterior"]) for row in cli(*common, "--average", "mean").rows]
    assert means == pytest.approx([0.637, 0.269, 0.093], abs=0.002)
    first = [float(row["ln_likelihood"]) for row in read_table("trees")[:3]]
    assert first == pytest.approx([-1512.702, -1510.739, -1515.965], abs=0.01)
    assert read_table("splits")[0] == {"split": "(LegHb,Mb)", "posterior": rows[0]["posterior"]}
    assert re.fullmatch(r"\(Cygb:.*\)0\.92\d\d:[\d.]+\);\n", Path("best").read_text())
    cli("run", *common[1:], "-o", "out")
    assert read_table("out/topologies.tsv") == rows


def test_posteriors_under_each_sample_alone(cli):
    trees = "--trees", GLOBIN_TREES, "--tree-burn-in", 0.5, "--tree-thin", 10, "--model", "WAG", "--average", "mean"
    cli("tree-marginals", GLOBINS, "--thin", 400, *trees, "--per-sample", "each")
    alone = cli("tree-marginals", GLOBINS, "--burn-in", 400, "--max-samples", 1, *trees).rows
    assert sum(int(row["trees"]) for row in alone) == 50
    second = {row["topology"]: float(row["posterior"]) for row in read_table("each") if row["sample"] == "2"}
    assert second == pytest.approx({row["topology"]: float(row["posterior"]) for row in alone})


@needs_iqtree
@pytest.mark.parametrize(
    "model, free_lengths",
    [
        *((model, False) for model in ("JC", "K80{3}", "HKY{2.5}", "HKY{2}+FQ+I{0.1}", MODEL, "Dayhoff", "JTT+F")),
        *((model, False) for model in ("WAG+I{0.2}+G4{1.3}", "LG+G4{0.3}", "LG+G4", f"{ROOT}/pywa/phylo/data/wag.dat")),
        *((model, True) for model in ("JC", "HKY+FO+I", "GTR+G4", "LG+F+G4")),
    ],
)
def test_one_alignment_gives_iqtrees_likelihood(model, free_lengths, tmp_path, write):
    is_dna = model[:2] in ("JC", "K8", "HK", "GT")
    rows, tree = simulated(7, 300, 2, "ACGT" if is_dna else "ARNDCQEGHILKMFPSTWYV")
    rows["t1"], rows["t2"] = "-" * 40 + rows["t1"][40:], ("RYN" if is_dna else "BZX") + rows["t2"][3:]
    words = ["-s", write(fasta(rows), "a"), "-te", write(tree, "t"), "-m", model, "-nt", "1", "-me", "0.001"]
    subprocess.run([IQTREE, *words, "-quiet", *([] if free_lengths else ["-blfix"])], check=True, capture_output=True)
    theirs = float(re.search(r"Log-likelihood of the tree: (\S+)", (tmp_path / "a.iqtree").read_text())[1])
    ours = pywa.tree_marginals(pywa.build_dag([rows]), [tree], model, optimize_lengths=free_lengths)
    assert ours.ln_likelihoods[0] == pytest.approx(theirs, abs=0.05 if free_lengths else 0.01)
    again = pywa.tree_marginals(pywa.build_dag([rows]), [ours.best_tree], ours.model)
    assert again.ln_likelihoods == pytest.approx(ours.ln_likelihoods, abs=1e-3)


def test_missing_lengths_are_optimised_on_the_dag():
    dag = pywa.read_dag(GLOBINS)
    fitted = pywa.tree_marginals(dag, ["((HbA,Cygb),Mb,LegHb);"], "Dayhoff")
    steps = [1 + sign * row for row in 0.05 * np.eye(5) for sign in (1, -1)]
    nearby = pywa.tree_marginals(
        dag, [fitted.best.with_lengths(fitted.best.lengths * step) for step in steps], "Dayhoff"
    )
    assert fitted.ln_likelihoods[0] > max(nearby.ln_likelihoods)


def test_the_search_finds_the_true_tree_from_anywhere(cli, write):
    rows, tree = simulated(9, 2000, 3)
    dag = pywa.build_dag([rows])
    true = pywa.tree_marginals(dag, [tree], "JC").topologies[0].topology
    outcome = cli("tree-marginals", write(fasta(rows)), "--model", "JC+G4")
    assert outcome.rows[0]["topology"] == true and "not posterior probabilities" in outcome.err
    assert sum(float(row["posterior"]) for row in outcome.rows) == pytest.approx(1)
    assert pywa.tree_marginals(dag, None, "JC+G4", start=simulated(9, 1, 4)[1]).topologies[0].topology == true


@pytest.mark.parametrize("count", [1, 2, 3])
def test_too_few_taxa_for_a_choice(count):
    dag = pywa.build_dag([{f"t{number}": "ACGTAC"[number:] + "A" * number for number in range(count)}])
    (only,) = pywa.tree_marginals(dag).topologies
    assert pywa.tree_marginals(dag, [only.topology]).topologies == [only]


TAXA = pywa.Sequences.from_dict(dict.fromkeys(["a x", "it's", "c|1", "Homo sapiens", "Homo erectus"], "ACGT"))
PLAIN = "((a:1,'it''s':2):3,'c|1':4,('Homo sapiens':5,'Homo erectus':6):7);"


@pytest.mark.parametrize(
    "text",
    [
        f"{PLAIN}\r\n{PLAIN}".encode("utf-16"),
        f"My trees (run 1)\n# two\n{PLAIN[:-1]}\n{PLAIN[:-1]}\n",
        f"{PLAIN}\n{PLAIN}\n{PLAIN[:30]}",
        2 * "[lh=-5]((a_x:1,it_s:2)95/100:1.5,(c_1:4,\n(Homo_sapiens:5,Homo_erectus:6e0)A5:7)'x y':1.5):0.0;\n",
        2 * f"Sample 0\tLoglikelihood:\t-1\nSample 0\tTree string:\t{PLAIN}\n",
        "#NEXUS\n[ID: 1]\nbegin trees;\n translate\n 1 a,\n 2 'it''s',\n 3 \"c|1\", 4 'Homo sapiens', 5 Homo_erectus;\n"
        " tree gen.0 = [&U] ((1:1,2:2):3,3:4,(4:5,5:6):7);\n"
        "tree STATE_1 [&lnP=-1,x={1,2}] = [&R] (((1[&r=1]:[&s=(2)]1,2:2):3,3:4):3,(4:5,5:6):4);\n tree gen.2 = ((1:",
    ],
    ids=["utf-16", "no semicolons", "cut short", "labels", "log", "nexus"],
)
def test_trees_as_users_have_them(text, write):
    assert [tree.branches for tree in pywa.read_trees(write(text), TAXA)] == 2 * [as_trees([PLAIN], TAXA)[0].branches]


@pytest.mark.parametrize(
    "tree, model, status, message",
    [
        ("(a,b,c);\n(a,b,z);", "JC", 1, "line 2, tree 2: the alignment lacks 'z', and the tree lacks 'c'"),
        ("(a,b,c,a);", "JC", 1, "'a' is in the tree twice"),
        ("(a,(b,c);", "JC", 1, "brackets do not match"),
        ("(a:x,b,c);", "JC", 1, "not a branch length"),
        ("", "JC", 1, "found no trees"),
        ("(a,b,c);", "LG", 1, "the sequences are dna"),
        ("(a,b,c);", "XYZ", 2, "neither a model nor a file"),
        ("(a,b,c);", "HKY{1,2,3}", 2, "HKY takes 1 number"),
        ("(a,b,c);", "trees", 1, "not a PAML matrix"),
    ],
)
def test_refusals(tree, model, status, message, cli, write):
    samples = write(efa([dict.fromkeys("abc", "ACGT")]))
    assert (
        message in cli("tree-marginals", samples, "--trees", write(tree, "trees"), "--model", model, status=status).err
    )


def test_weavealign_trees(cli, write):
    shutil.copy(GLOBINS, "x.log")
    shutil.copy(GLOBIN_TREES, "x.tree")
    cli("weavealign", "-scoreTrees", "x.tree", "x.log")
    splits, posterior = Path("x.tree.ll").read_text().splitlines()[0].split("\t")
    assert (splits, float(posterior)) == ("[[LegHb, Mb], [Cygb, HbA]]", pytest.approx(0.929, abs=0.002))
    cli("weavealign", "-sampleTrees=2", "-t", write("((HbA,Mb),Cygb,LegHb);"), "x.log")
    weights = [math.exp(float(line.split("\t")[1])) for line in Path("x.log.trees").read_text().splitlines()]
    assert len(weights) == 2 and sum(weights) == pytest.approx(1)


def test_each_kind_of_posterior_is_named_and_is_what_its_name_says(cli, write):
    rows = {"a": "ACGTAC", "b": "ACGTCC", "c": "AGGTCA", "d": "AGTTAA"}
    trees = ["((a:.1,b:.1):.2,c:.3,d:.2);", "((a:.3,b:.2):.1,c:.2,d:.4);", "((a:.2,c:.3):.1,b:.2,d:.3);"]
    dag = pywa.build_dag([rows])
    for average, kind, divisor in (("sum", "summed likelihood", 1), ("mean", "mean likelihood", 2)):
        result = pywa.tree_marginals(dag, trees, "JC", average=average)
        first, second, other = np.exp(result.ln_likelihoods)
        assert result.topologies[0].posterior / result.topologies[1].posterior == pytest.approx(
            (first + second) / divisor / other
        )
        assert result.posterior_kind == kind
        words = "--trees", write("\n".join(trees), "trees"), "--model", "JC", "--average", average
        err = cli("tree-marginals", write(fasta(rows)), *words).err
        assert kind in err and result.posterior_meaning in err
        assert err.count("warning") == err.count("one alignment") == 1
        assert ("twice" in err) == (average == "sum")
    assert pywa.tree_marginals(dag, None, "JC", average="mean").posterior_kind == "maximised likelihood"


def test_the_command_fits_lengths_and_parameters_when_asked(cli, write):
    rows, tree = simulated(5, 300, 5)
    in_years = write(re.sub(r":([\d.]+)", r":\1e3", tree), "trees")

    def ln_likelihood(*words):
        cli("tree-marginals", write(fasta(rows)), "--per-tree", "each", "--fitted-model", "model", *words)
        return float(read_table("each")[0]["ln_likelihood"])

    at_true_lengths = ln_likelihood("--trees", write(tree, "true"), "--model", "JC")
    fitted = ln_likelihood("--trees", in_years, "--model", "JC", "--optimize-lengths")
    assert ln_likelihood("--trees", in_years, "--model", "JC") < at_true_lengths < fitted
    estimated = ln_likelihood("--trees", "true", "--model", "JC+G4")
    shape = float(re.fullmatch(r"JC\+G4\{(.*)\}\n", Path("model").read_text())[1])
    for factor in (0.9, 1.1):
        assert ln_likelihood("--trees", "true", "--model", f"JC+G4{{{shape * factor}}}") < estimated


def test_the_command_uses_pair_marginals_when_asked(cli):
    dag = pywa.read_dag(GLOBINS, thin=10, pairs=True)
    trees = pywa.read_trees(GLOBIN_TREES, dag.sequences, max_trees=1)
    mean_field, paired = (pywa.tree_marginals(dag, trees, "WAG", pairs=x).ln_likelihoods[0] for x in (False, True))
    words = "--thin", 10, "--trees", GLOBIN_TREES, "--max-trees", 1, "--model", "WAG", "--per-tree", "each"
    cli("tree-marginals", GLOBINS, *words, "--pairs")
    assert [float(row["ln_likelihood"]) for row in read_table("each")] == pytest.approx([paired], abs=0.01)
    assert abs(paired - mean_field) > 0.1


def test_a_search_starts_where_it_is_told_and_warns_of_options_for_given_trees(cli, write):
    samples = write(fasta(simulated(6, 200, 3)[0]))
    start = write("(t0,(t1,t2),((t3,t4),t5));", "start")
    outcome = cli("tree-marginals", samples, "--model", "JC", "--start-tree", start, "--max-trees", 1)
    assert [row["topology"] for row in outcome.rows] == [start.read_text()]
    assert outcome.err.count("warning") == outcome.err.count("one alignment") == 1
    words = "--average", "mean", "--optimize-lengths", "--tree-burn-in", 0.1, "--tree-thin", 2, "--seed", 2
    outcome = cli("tree-marginals", samples, "--model", "JC", "--max-trees", 1, *words)
    assert outcome.rows[0]["topology"] != start.read_text()
    assert "--average, --optimize-lengths, --tree-burn-in, --tree-thin have no effect" in outcome.err
    assert "--seed has no effect" in outcome.err


def test_biopythons_trees_are_trees():
    tree = Phylo.read(StringIO(PLAIN.replace("it''s", "it_s")), "newick")
    (expected,) = as_trees([PLAIN], TAXA)
    assert as_trees([tree], TAXA)[0].branches == expected.branches
    with pytest.raises(pywa.UsageError, match="a list of trees"):
        as_trees(tree, TAXA)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"trees": "run1.t"}, "open it with pywa.read_trees"),
        ({"trees": 5}, "trees must be a list"),
        ({"trees": [5]}, "tree 1 must be Newick text"),
        ({"trees": [Path("run1.t")]}, "tree 1 must be Newick text"),
        ({"start": 5}, "must be Newick text"),
        ({"model": 5}, "model must be text"),
        ({"dag": "family.dag"}, "open it with pywa.read_dag"),
        ({"average": "median"}, "not an average"),
    ],
)
def test_an_argument_of_a_wrong_type_is_named(options, message):
    with pytest.raises(pywa.UsageError, match=message):
        pywa.tree_marginals(**{"dag": pywa.build_dag([dict.fromkeys("abc", "ACGT")]), **options})


def test_one_round_of_the_search_makes_several_nni_moves():
    rows, _ = simulated(12, 1000, 3)
    dag = pywa.build_dag([rows])
    start, swept = pywa.tree_marginals(dag, None, "JC", start=simulated(12, 1, 4)[1], max_topologies=2).trees
    assert len(swept.topology - start.topology) > 2
