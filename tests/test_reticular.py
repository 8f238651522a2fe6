import math
from dataclasses import replace
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from Bio.Align import substitution_matrices
from hypothesis import given
from hypothesis import strategies as st

import pywa
from pywa.aligners.reticular import x_networks
from pywa.aligners.reticular.aligner import reticulate
from pywa.aligners.reticular.networks import UNITS, Reticulum, Slots
from pywa.aligners.reticular.x_networks import x_network
from pywa.alphabet import DNA, PROTEIN
from pywa.progressive.guide_trees import guide_tree
from pywa.progressive.profiles import ProfileAligner
from pywa.progressive.scoring import default_scoring
from pywa.trees.clustering import sequence_weights
from tests.dag_twins import after, before, coded
from tests.families import protein_family
from tests.helpers import GLOBINS, fasta, random_ensemble
from tests.pairhmm_twins import family

SEEDS = st.integers(0, 10**6)
# Whole numbers, so that the twin's sums are exact too.
SCORING = replace(
    default_scoring(PROTEIN, "BLOSUM62"),
    gap_open=6.0,
    gap_extend=1.0,
    bonus=1.0,
    end_open=1.0,
    end_extend=1.0,
    hydrophilic=1.0,
)


def tiny(seed, rows, length):
    return pywa.Sequences.from_dict(random_ensemble(seed, rows, length, 1, "ARNDW")[0])


def all_alignments(lengths, used=None):
    used = used or (0,) * len(lengths)
    if used == lengths:
        yield ()
    for mask in product((0, 1), repeat=len(lengths)):
        reached = tuple(count + bit for count, bit in zip(used, mask, strict=True))
        if any(mask) and all(count <= length for count, length in zip(reached, lengths, strict=True)):
            column = tuple(2 * count - bit for count, bit in zip(reached, mask, strict=True))
            yield from ((column, *rest) for rest in all_alignments(lengths, reached))


def score(path, sequences):
    """The paper's pairwise score, row pair by row pair."""
    total, full = 0, (1,) * len(sequences)
    for x, y in combinations(range(len(sequences)), 2):
        for one, two in pairwise((full, *path, full)):
            patterns = sorted((one[row] % 2, two[row] % 2) for row in (x, y))
            changes = sum(first != second for first, second in patterns)
            total -= (
                0 if patterns[0] == patterns[1] else SCORING.gap_open * changes / 2 if changes else SCORING.gap_extend
            )
        for column in path:
            if column[x] % 2 and column[y] % 2:
                letters = (PROTEIN.states.index(sequences.residues[row][column[row] // 2]) for row in (x, y))
                total += SCORING.by_code[tuple(letters)]
    return total


def columns_of(network):
    return [
        tuple(2 * network.positions[source] + occupied)
        for source, occupied in zip(network.source, network.occupied, strict=True)
    ]


@given(SEEDS, st.sampled_from([50, 200, 1000]), st.sampled_from([20, 1 << 23]))
def test_the_x_network_is_exactly_the_columns_within_x(seed, threshold, block):
    sequences = tiny(seed, 3, 2)
    residues, lengths = SCORING.residues(sequences, np.ones(3)), tuple(sequences.lengths.tolist())

    def joined(first, second, threshold):
        return x_network(*(Slots(one, residues, SCORING.by_code, False) for one in (first, second)), SCORING, threshold)

    leaves = [Reticulum.of_sequence(row, length) for row, length in enumerate(lengths)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(x_networks, "BLOCK_CELLS", block)
        joint = joined(joined(leaves[0], leaves[1], math.inf).network, leaves[2], threshold)
    through = {}
    for path in all_alignments(lengths):
        through |= {column: max(through.get(column, -math.inf), score(path, sequences)) for column in path}
    found, limit = columns_of(joint.network), (1 + threshold / 100) * len(joint.best_path)
    assert list(joint.best_through / UNITS) == [through[column] for column in found]
    assert {*map(before, found), tuple(2 * n for n in lengths)} == {*map(after, found), (0, 0, 0)}
    if sum(value == max(through.values()) for value in through.values()) <= limit:
        assert set(found) == {column for column, value in through.items() if value >= joint.best_through.min() / UNITS}
        next_best = max((value for column, value in through.items() if column not in found), default=None)
        assert len(found) <= limit and (
            next_best is None or sum(value >= next_best for value in through.values()) > limit
        )


@given(SEEDS, st.sampled_from([(2, 4), (3, 2), (4, 1)]), st.sampled_from(["nj", "upgma"]))
def test_without_a_limit_it_finds_the_optimum_and_the_boltzmann_distribution(seed, shape, tree):
    sequences = tiny(seed, *shape)
    scores = {path: score(path, sequences) for path in all_alignments(tuple(sequences.lengths.tolist()))}
    result = reticulate(sequences, SCORING, tree, math.inf, simple=False, weighted=False, threads=1)
    own = coded(result.alignment.to_dict())
    assert result.score == scores[own] == max(scores.values())
    weights = {path: 2 ** (value / 2 / (len(sequences) - 1)) for path, value in scores.items()}
    found = pywa.ln_posteriors(result.dag(), [result.alignment], pairs=True)[0]
    assert found == pytest.approx(math.log(weights[own] / sum(weights.values())))


@given(SEEDS)
def test_the_fast_aligner_makes_the_join_that_the_networks_make(seed):
    sequences = pywa.Sequences.from_dict(family(seed, 4, 40))
    scoring, tree = default_scoring(PROTEIN), guide_tree(sequences, PROTEIN, "upgma", 1)
    alignment = pywa.Alignment.from_columns(sequences, ProfileAligner(sequences, scoring, tree).align(scoring))
    residues, below = scoring.residues(sequences, sequence_weights(tree)), [[row] for row in range(4)]
    for left, right in tree.children:
        below.append(below[left] + below[right])

    def slots(rows):
        occupied = alignment.occupied[rows].T[alignment.occupied[rows].any(axis=0)]
        places = np.arange(len(occupied) + 1)
        positions = np.vstack([np.zeros(len(rows), np.int32), np.cumsum(occupied, axis=0, dtype=np.int32)])
        return Slots(
            Reticulum(np.array(rows), positions, places[:-1], places[1:], occupied), residues, scoring.by_code, False
        )

    joint = x_network(*(slots(below[child]) for child in tree.children[-1]), scoring, math.inf)
    own = set(map(tuple, np.array(coded(alignment.to_dict()))[:, joint.network.rows]))
    on_path = joint.subset(np.array([column in own for column in columns_of(joint.network)]))
    assert on_path.arcs.scores.sum() / UNITS == pytest.approx(joint.best_through.max() / UNITS, abs=0.1)


def test_guide_trees_are_rooted_at_the_midpoint_or_where_the_user_says(write):
    sequences = pywa.Sequences.from_dict(dict.fromkeys("dcba", "ACGT"))

    def root_of(text):
        tree = guide_tree(sequences, DNA, str(write(text)), 1)
        return sorted(zip(tree.lengths[tree.children[-1]].tolist(), (tree.children[-1] < 4).tolist(), strict=True))

    assert root_of("(a:1,b:1,(c:1,d:9):2);") == [(3, False), (6, True)]
    assert root_of("((a:1,b:1):1,(c:1,d:9):1);") == [(1, False), (1, False)]
    assert len(guide_tree(sequences, DNA, str(write("(a,b,c,d);")), 1).children) == 3


def test_the_command_and_its_network(cli, write):
    reference = pywa.minrisk(pywa.read_dag(GLOBINS)).alignment
    matrix = write("# a comment\r\n" + str(substitution_matrices.load("PAM250")), "matrix")
    for words in (
        [],
        ["-t", 0],
        ["--tree", "nj", "--indel-score", "simple", "--no-weights"],
        ["--matrix", matrix, "--no-hydrophilic"],
    ):
        cli("align-reticular", GLOBINS, *words, "-o", "out", "--dag", "out.dag")
        assert pywa.score_accuracy(pywa.read_alignment("out"), reference).sp > 0.7
        assert float(cli("score-posterior", "out.dag", "--alignments", "out", "--pairs").rows[0]["ln_posterior"]) > -50
    assert int(cli("count-paths", "out.dag").rows[0]["paths"]) > 100
    assert "not for dna" in cli("align-reticular", write(">a\nACGT\n>b\nAGT"), "--matrix", "PAM250", status=1).err


def test_pairs_of_rows_count_by_the_product_of_their_weights(write):
    rows = {"a": "MKWVCHEAGW", "b": "MKWICHEAGW", "c": "MRFVCYDSGW"}
    tree = write("((a:1,b:1):4,c:5);")
    matrix = substitution_matrices.load("BLOSUM62")
    ab, ac, bc = (sum(matrix[p, q] + 0.7 for p, q in zip(x, y, strict=True)) for x, y in combinations(rows.values(), 2))
    # The root halves its branch of 9, and a and b share their half.
    a, _, c = np.array([3.25, 3.25, 4.5]) * 3 / 11
    weighted = pywa.align_reticular(rows, tree=tree, matrix=matrix)
    assert weighted.score == pytest.approx(a * a * ab + a * c * (ac + bc), rel=1e-3)
    assert pywa.align_reticular(rows, tree=tree, matrix=matrix, weights=False).score == pytest.approx(
        ab + ac + bc, 1e-4
    )


def test_gap_costs_are_scaled_at_the_ends_and_in_hydrophilic_runs():
    matrix = substitution_matrices.load("BLOSUM62")

    def gap_cost(longer, shorter, **options):
        result = pywa.align_reticular({"a": longer, "b": shorter}, matrix=matrix, gap_open=10, gap_extend=2, **options)
        return sum(matrix[letter, letter] + 0.7 for letter in shorter) - result.score

    assert gap_cost("WCHFILMYCW", "WCHFYCW") == pytest.approx(10 + 2 * 2, abs=0.01)
    assert gap_cost("ILMWCHFYCW", "WCHFYCW") == pytest.approx(0.3 * 10 + 0.5 * 2 * 2, abs=0.01)
    assert gap_cost("WCDEKILMNQRCW", "WCDEKNQRCW") == pytest.approx(0.85 * 10 + 2 * 2, abs=0.01)
    assert gap_cost("WCDEKILMNQRCW", "WCDEKNQRCW", hydrophilic=False) == pytest.approx(10 + 2 * 2, abs=0.01)


def test_the_simple_indel_score_ignores_what_a_network_already_has(write):
    matrix = substitution_matrices.load("BLOSUM62")
    rows = {"a": "WCHFILMYCW", "b": "WCHFYCW", "c": "WCHFILMYCW"}
    options = {"tree": write("((a,b),c);"), "matrix": matrix, "weights": False}
    a_with_c, b_with_c = (sum(matrix[letter, letter] + 0.7 for letter in rows[name]) for name in "ab")
    gap = 12 + 2 * 0.7
    simple = pywa.align_reticular(rows, 0, indel_score="simple", **options)
    assert simple.score == pytest.approx(a_with_c + b_with_c, abs=0.01)
    assert pywa.align_reticular(rows, 0, **options).score == pytest.approx(a_with_c + 2 * (b_with_c - gap), abs=0.01)


@pytest.mark.parametrize(
    "words, options",
    [
        (["-t", 0], {"threshold": 0}),
        (["--tree", "nj"], {"tree": "nj"}),
        (["--matrix", "PAM250"], {"matrix": "PAM250"}),
        (["--gap-open", 6], {"gap_open": 6}),
        (["--gap-extend", 3], {"gap_extend": 3}),
        (["--indel-score", "simple"], {"indel_score": "simple"}),
        (["--no-weights"], {"weights": False}),
        (["--no-hydrophilic"], {"hydrophilic": False}),
    ],
    ids=str,
)
def test_each_option_of_the_command_changes_the_alignment_as_in_python(words, options, cli, write):
    sequences = protein_family(3, count=10, length=120, height=2).sequences
    outcome = cli("align-reticular", write(fasta(sequences)), *words, "--threads", 1)
    assert outcome.out == fasta(pywa.align_reticular(sequences, threads=1, **options).alignment.to_dict())
    assert outcome.out != fasta(pywa.align_reticular(sequences, threads=1).alignment.to_dict())
    assert not outcome.err


def test_the_threshold_finds_better_scores_and_hard_families_are_mostly_right():
    families = [protein_family(seed) for seed in range(4)]
    narrow, wide = ([pywa.align_reticular(one.sequences, t, threads=1) for one in families] for t in (0, 100))
    assert sum(result.score for result in wide) > sum(result.score for result in narrow)
    assert np.mean([one.sp(result.alignment) for one, result in zip(families, wide, strict=True)]) > 0.85


def test_the_temperature_flattens_the_network(cli):
    def ln_posterior(*words):
        assert not cli("align-reticular", GLOBINS, "-o", "out", "--dag", "out.dag", *words).err
        return pywa.ln_posteriors(pywa.read_dag("out.dag", pairs=True), [pywa.read_alignment("out")], pairs=True)[0]

    assert ln_posterior("--temperature", 5) < ln_posterior() - 1


def test_options_without_effect_get_a_warning(cli, write):
    err = cli("align-reticular", write(">a\nACGT\n>b\nAGT"), "--temperature", 2, "--no-hydrophilic", "--seed", 2).err
    assert all(f"warning: {flag} has no effect" in err for flag in ("--temperature", "--no-hydrophilic", "--seed"))


def test_a_matrix_is_the_same_by_name_as_a_file_or_from_biopython(write):
    def score_under(matrix, rows):
        return pywa.align_reticular(rows, matrix=matrix).score

    proteins = protein_family(1, count=3).sequences
    pam = substitution_matrices.load("PAM250")
    scores = {score_under(matrix, proteins) for matrix in ("pam250", pam, write(str(pam)))}
    assert len(scores) == 1 and score_under(None, proteins) not in scores
    identity = substitution_matrices.Array("UGCA", 2, np.diag([1.0, 2, 4, 8]))
    assert score_under(identity, {"a": "ACT", "b": "ACT"}) == pytest.approx(8 + 4 + 1 + 3 * 0.7, abs=0.01)
    with pytest.raises(pywa.InputError, match="not for protein"):
        score_under(identity, proteins)


@pytest.mark.parametrize(
    "name, value",
    [
        ("matrix", np.eye(20)),
        ("matrix", 62),
        ("tree", None),
        ("tree", ["a", "b"]),
        ("threshold", "100"),
        ("gap_open", "10"),
        ("weights", "no"),
    ],
)
def test_an_argument_of_a_wrong_type_is_named(name, value):
    with pytest.raises(pywa.UsageError, match=f"{name} must be"):
        pywa.align_reticular({"a": "MKWV", "b": "MKV"}, **{name: value})
