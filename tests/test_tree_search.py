"""The search kernels' SPR moves and RELL margins, against whole trees scored by the exact likelihood."""

import numpy as np
import pytest

import pywa
from pywa.phylo.likelihood import PatternLikelihood
from pywa.phylo.models import parse_model
from pywa.phylo.patterns import SitePatterns
from pywa.phylo.search.maximum_likelihood import THOROUGH_SPR, local_optimum
from pywa.phylo.search.spr_kernels import SprLimits
from pywa.phylo.search.tree_search import TreeSearch
from pywa.trees.arcs import Arcs
from pywa.trees.newick import as_trees
from tests.helpers import AMINO_ACIDS
from tests.test_trees import simulated

EVERYWHERE = SprLimits(radius=20, cutoff=np.inf)


class Family:
    def __init__(self, count, length, seed, model="HKY{2}+G4{0.8}"):
        rows, newick = simulated(count, length, seed, AMINO_ACIDS if model.startswith("LG") else "ACGT")
        rows["t1"] = "-" * (length // 2) + rows["t1"][length // 2 :]
        self.names = sorted(rows)
        (alignment,) = pywa.sample_dag(pywa.build_dag([{name: rows[name] for name in self.names}]), 1)
        self.sequences = alignment.sequences
        self.model = parse_model(model, self.sequences)
        self.patterns = SitePatterns(self.model.alphabet.encode(alignment.letters), np.ones(length))
        self.true = self.tree(newick)
        self.random = self.tree(simulated(count, 1, seed + 100)[1])

    def tree(self, newick):
        return Arcs.from_tree(as_trees([newick], self.sequences)[0], self.names)

    def by_column(self, arcs):
        likelihood = PatternLikelihood(self.model.alphabet, self.patterns)
        return likelihood.site_ln_likelihoods(arcs.named(self.names), self.model)

    def splits(self, arcs):
        return arcs.named(self.names).topology


@pytest.mark.parametrize("model", ["JC", "HKY{3}+I{0.3}", "HKY{3}+G2{0.5}", "JC+G3{1}", "LG+I{0.2}+G3{0.6}"])
def test_models_of_up_to_four_classes_are_exact(model):
    family = Family(7, 60, 1, model)
    search = TreeSearch.checked(family.patterns, family.model, THOROUGH_SPR)
    fitted = search.optimize_branches(family.true, family.model, rounds=8, nni=False)
    value = family.by_column(fitted).sum()
    assert search.ln_likelihood(fitted, family.model) == pytest.approx(value, abs=0.01)
    for factor in (0.9, 1.1):
        assert family.by_column(Arcs(fitted.opposite, fitted.lengths * factor)).sum() < value


@pytest.mark.parametrize("seed", range(6))
def test_spr_only_raises_the_likelihood(seed):
    family = Family(6 + 3 * seed, 80, seed, "LG+G4{1}" if seed % 2 else "JC")
    search = TreeSearch.checked(family.patterns, family.model, THOROUGH_SPR)
    tree, moves = family.random, 1
    while moves:
        before = family.by_column(tree).sum()
        tree, moves = search.spr_round(tree, family.model)
        assert family.by_column(tree).sum() >= before + 0.009 * moves
    assert len(family.splits(tree) - family.splits(family.true)) < len(
        family.splits(tree) - family.splits(family.random)
    )


def test_spr_gets_past_where_nni_stops():
    gains = []
    for seed in range(4):
        family = Family(24, 300, seed)
        search = TreeSearch.checked(family.patterns, family.model, THOROUGH_SPR)
        stuck = search.optimize_branches(family.random, family.model, rounds=50, nni=True)
        found = local_optimum(search, stuck, family.model)
        gains.append(family.by_column(found).sum() - family.by_column(stuck).sum())
        assert family.by_column(found).sum() > family.by_column(search.nni_search(family.true, family.model)).sum() - 2
    assert max(gains) > 10


def others_at(arc):
    return [other for other in range(arc - arc % 3, arc - arc % 3 + 3) if other != arc]


def relinked(tree, *links):
    opposite, lengths = tree.opposite.copy(), tree.lengths.copy()
    for one, other, length in links:
        opposite[[one, other]] = other, one
        lengths[[one, other]] = length
    return Arcs(opposite, lengths)


def spr_neighbours(tree):
    """Each subtree in the middle of each other branch."""
    opposite, lengths = tree.opposite, tree.lengths
    for arc in range(3 * tree.leaves, len(opposite)):
        left, right = others_at(arc)
        reached = [opposite[left], opposite[right]]
        for back in reached:
            for onward in others_at(back) if back >= 3 * tree.leaves else []:
                reached.append(opposite[onward])
                closed = opposite[left], opposite[right], lengths[left] + lengths[right]
                half = lengths[onward] / 2
                yield relinked(tree, closed, (left, onward, half), (right, opposite[onward], half))


def resolutions(tree, arc, family):
    """The branch as it is, and then its two NNI neighbours, each by column at the best of many lengths."""
    back, own = tree.opposite[arc], others_at(arc)[0]
    trees = [tree] + [
        relinked(tree, (own, tree.opposite[far], tree.lengths[far]), (far, tree.opposite[own], tree.lengths[own]))
        for far in others_at(back)
    ]
    grid = np.append(np.geomspace(1e-5, 1, 120), tree.lengths[arc])
    return [max((family.by_column(relinked(one, (arc, back, t))) for t in grid), key=sum) for one in trees]


@pytest.mark.parametrize("seed", range(2))
def test_margins_are_over_the_best_neighbour_without_the_branch(seed):
    family = Family(7, 60, seed)
    search = TreeSearch.checked(family.patterns, family.model, EVERYWHERE)
    tree = search.optimize_branches(local_optimum(search, family.true, family.model), family.model, rounds=8, nni=False)
    replicates = np.random.default_rng(seed).poisson(1, (19, 60))
    margins = search.rell_margins(tree, family.model, replicates)
    own = family.by_column(tree)
    neighbours = [
        (family.splits(neighbour), replicates @ (own - family.by_column(neighbour)))
        for neighbour in spr_neighbours(tree)
    ]
    winners = set()
    for split, arc in tree.arcs_by_split(family.names).items():
        if split not in family.splits(tree):
            assert np.isinf(margins[arc]).all()
            continue
        kept, *swapped = resolutions(tree, arc, family)
        by_nni = np.min([replicates @ (kept - one) for one in swapped], axis=0)
        by_spr = np.min([margin for splits, margin in neighbours if split not in splits], axis=0)
        assert margins[arc] == pytest.approx(np.minimum(by_nni, by_spr), abs=0.12)
        winners |= set(np.sign(by_nni - by_spr)[abs(by_nni - by_spr) > 0.3])
    assert winners == {-1, 1}


def test_a_search_that_cannot_fit_is_refused(monkeypatch):
    family = Family(7, 60, 1)
    monkeypatch.setenv("PYWA_MAX_MEMORY", "10K")
    with pytest.raises(pywa.LimitError, match="the tree search needs"):
        TreeSearch.checked(family.patterns, family.model, THOROUGH_SPR)
