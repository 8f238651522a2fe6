"""The progressive alignment of ancestors that the tree sampler starts from."""

from functools import cache

import numpy as np
import pytest

import pywa
from pywa.alphabet import DNA, PROTEIN
from pywa.progressive import ancestors
from pywa.progressive.ancestors import LENGTHS, AncestorAligner
from pywa.samplers.tree import guide, start
from pywa.samplers.tree.start import Start
from pywa.trees.clustering import Joins
from tests.families import dna_family, protein_family


def side_costs(ancestor, costs):
    """For each column, from 1: the scale and the cost of a match, and the costs of extending a gap and of skipping."""
    rows = [(0, 0, 0, 0)]
    entered = 0
    for present in ancestor.presence[1 : ancestor.width + 1].astype(float):
        is_sure = present >= 0.9
        absence = 0 if is_sure else -np.log(1 - present)
        skip = 2 * costs.open if is_sure else max(absence - entered, 0) + costs.skip * present
        sparse = max(-costs.sparse * np.log(2 * present), 0)
        rows.append((min(2 * present, 1), sparse, costs.extend * (1 if is_sure else present), skip))
        entered = absence
    return np.array(rows).T


def best_score(model, first, second, rungs, only=None):
    """Tries every gap of every length at every cell. With `only`, it matches just those pairs of columns."""
    costs = model.costs(LENGTHS[rungs[0]] + LENGTHS[rungs[1]])
    x, y = (model.transitions[rung] @ one.partials for rung, one in zip(rungs, (first, second), strict=True))
    odds = ((x.T * model.frequencies) @ y).astype(np.float32)
    ln_odds = np.log(2) * (odds.view(np.int32) / 2**23 - 127 + 0.043)
    assert abs(ln_odds - np.log(odds)).max() < 0.031
    (x_scale, x_sparse, *x_gaps), (y_scale, y_sparse, *y_gaps) = side_costs(first, costs), side_costs(second, costs)

    def gap(gaps, begin, end, is_at_an_end, is_frayed):
        extend, skip = (values[begin + 1 : end + 1].sum() for values in gaps)
        opening = costs.end_open if is_at_an_end else costs.fray_open if is_frayed else costs.long_open
        long = opening + costs.long_extend * (end - begin)
        return min(costs.open + extend, long, skip)

    @cache
    def entered(i, j):
        scores = [0 if i == j == 0 else -np.inf]
        if i and j and (only is None or (i, j) in only):
            match = (ln_odds[i, j] + costs.bonus) * x_scale[i] * y_scale[j] - x_sparse[i] - y_sparse[j]
            scores.append(best(i - 1, j - 1) + match + (only is not None) * 1000)
        run = -costs.revival
        for k in range(min(i, j)):
            if only is not None and (i - k, j - k) not in only:
                break
            run += ln_odds[i - k, j - k] + (only is not None) * 1000
            scores.append(best(i - k - 1, j - k - 1) + run)
        is_at_an_end = j in (0, second.width)
        scores += [best(k, j) - gap(x_gaps, k, i, is_at_an_end, i == first.width > k + 1) for k in range(i)]
        return max(scores)

    @cache
    def best(i, j):
        gaps = [entered(i, k) - gap(y_gaps, k, j, i in (0, first.width), k == 0) for k in range(j)]
        return max([entered(i, j), *gaps])

    return best(first.width, second.width) - 1000 * len(only or ())


@pytest.mark.parametrize("seed", range(12))
def test_a_join_is_the_best_by_a_slow_search(seed, monkeypatch):
    monkeypatch.setattr(ancestors, "_REVIVAL", (7, 3, 1)[seed % 3])
    random = np.random.default_rng(seed)
    alphabet = (DNA, PROTEIN)[seed % 2]
    aligner = AncestorAligner(start._join_model(alphabet))
    root = random.integers(len(alphabet.states), size=random.integers(1, 40))

    def leaf():
        cut, end = np.sort(random.integers(len(root) + 1, size=2))
        inserted = random.integers(alphabet.unknown + 1, size=random.choice([0, 2, 12]))
        return aligner.leaf(np.concatenate([root[:cut], inserted, root[random.choice([cut, end]) :]]).astype(np.uint8))

    first, second = (aligner.parent(aligner.aligned(leaf(), leaf(), random.uniform(0.02, 0.6, 2))) for _ in range(2))
    rungs = random.integers(25, size=2)
    found = aligner.aligned(first, second, LENGTHS[rungs])
    assert found.score == pytest.approx(best_score(aligner.model, first, second, rungs), abs=0.01)
    _, rows, columns = np.intersect1d(found.first.places, found.second.places, return_indices=True)
    path = set(zip((rows + 1).tolist(), (columns + 1).tolist(), strict=True))
    assert found.score == pytest.approx(best_score(aligner.model, first, second, rungs, path), abs=0.01)


@pytest.mark.parametrize("direction", [1, -1])
def test_a_short_end_is_not_matched_with_the_far_end_of_an_unrelated_extension(direction):
    random = np.random.default_rng(0)
    core, own, extension = (random.integers(20, size=size).astype(np.uint8) for size in (80, 8, 300))
    extension[-8:-5] = own[:3]  # a chance likeness, too weak to pay for an insertion this long
    aligner = AncestorAligner(start._join_model(PROTEIN))
    first, second = (aligner.leaf(np.append(core, end)[::direction]) for end in (own, extension))
    found = aligner.aligned(first, second, (0.3, 0.3))
    is_matched = np.isin(found.second.places, found.first.places)[::direction]
    assert is_matched[:80].all() and not is_matched[100:].any()


def test_a_parent_doubts_an_insertion_but_not_an_end_that_one_child_lacks():
    aligner = AncestorAligner(start._join_model(PROTEIN))
    rows = "MKWVCHEAGWHEYCFPDNRQ", "CHEAGHEYCFPDNRQ"
    leaves = [aligner.leaf(PROTEIN.encode(np.frombuffer(row.encode(), np.uint8))) for row in rows]
    presence = aligner.parent(aligner.aligned(*leaves, (0.3, 0.1))).presence[1:21]
    # The W is likelier to be an insertion on the longer branch than a deletion on the shorter.
    assert presence[9] == pytest.approx(0.25, abs=0.04) and np.delete(presence, 9).min() > 0.95


def test_a_stretch_that_several_relatives_have_each_lost_is_still_aligned():
    random = np.random.default_rng(0)
    whole = random.integers(4, size=300).astype(np.uint8)
    rows = [whole, *(np.delete(whole, slice(100 - more, 160 + more)) for more in (0, 10, 20)), whole]
    ladder = Joins(np.array([[0, 1], [5, 2], [6, 3], [7, 4]], np.int32), np.full(9, 0.05))
    columns = AncestorAligner(start._join_model(DNA)).align(rows, ladder)
    assert columns.max() == 299 and (columns[:300] == columns[-300:]).all()


def test_a_chance_anchor_in_a_fast_region_does_not_pull_the_band_off_it():
    random = np.random.default_rng(0)
    first = random.integers(4, size=3000).astype(np.uint8)
    second = first.copy()
    second[1000:1800:3] ^= 2  # transitions, which leave no anchor
    second[1200:1213] = first[1500:1513]
    aligner = AncestorAligner(start._join_model(DNA))
    found = aligner.aligned(aligner.leaf(first), aligner.leaf(second), (0.15, 0.15))
    assert (found.first.places == found.second.places).mean() > 0.99


def test_the_band_along_anchors_gives_the_whole_tables_alignment(monkeypatch):
    rows = dna_family(2, count=6, length=900, height=0.08).sequences
    sequences = pywa.Sequences.from_dict(rows | {"s0": rows["s0"][300:520]})
    whole = Start(sequences, DNA, 1).first_alignment
    monkeypatch.setattr(ancestors, "_MOST_FULL_CELLS", 0)
    assert pywa.score_accuracy(Start(sequences, DNA, 1).first_alignment, whole).sp > 0.999


def test_aligning_from_the_ends_is_as_good():
    family = protein_family(1, count=8, length=150, height=0.8, indel_rate=0.06)
    found = Start(pywa.Sequences.from_dict(family.sequences), PROTEIN, 1)
    others = [found.alignment(found.guide_tree, random=np.random.default_rng(seed)) for seed in range(6)]
    assert len(set(others)) > 1 and min(map(family.sp, others)) > family.sp(found.first_alignment) - 0.03


def test_edit_distances_join_the_relatives_that_kmers_cannot(monkeypatch):
    random = np.random.default_rng(1)
    roots = random.choice(list("ACGT"), (4, 1000))
    changed = np.arange(1000) % 5 == 0  # so that no 7-mer is left whole
    rows = {
        f"s{row}": "".join(np.where(changed, random.choice(list("ACGT"), 1000), roots[row % 4])) for row in range(4)
    } | {f"t{row}": "".join(np.where(changed, "N", roots[row])).replace("N", "") for row in range(4)}
    sequences = pywa.Sequences.from_dict(rows)
    tree, clusters = guide.guide_tree(sequences, DNA, 1)
    assert clusters == 4 and sorted(map(sorted, tree.children[:4].tolist())) == [[row, row + 4] for row in range(4)]
    monkeypatch.setattr(guide, "_MOST_EDIT_CELLS", 0)
    assert guide.guide_tree(sequences, DNA, 1).clusters == 8


def test_an_alignment_too_wide_for_the_memory_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setenv("PYWA_MAX_MEMORY", "10K")
    with pytest.raises(pywa.LimitError, match="has grown to"):
        _ = Start(
            pywa.Sequences.from_dict(protein_family(1, count=8, length=150).sequences), PROTEIN, 1
        ).first_alignment
