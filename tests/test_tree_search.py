"""The quick kernels' regrafting and rivals, against whole trees scored by the exact likelihood."""

import numpy as np
import pytest

import pywa
from pywa.phylo.likelihood import Patterns
from pywa.phylo.models import parse_model
from pywa.phylo.quick.searching import THOROUGH, Columns, ascended
from pywa.phylo.quick.spr_kernels import Reach
from pywa.trees.arcs import Arcs
from pywa.trees.newick import as_trees
from tests.helpers import AMINO_ACIDS
from tests.test_trees import simulated

EVERYWHERE = Reach(radius=20, cutoff=np.inf)


class Family:
    def __init__(self, count, length, seed, model="HKY{2}+G4{0.8}"):
        rows, newick = simulated(count, length, seed, AMINO_ACIDS if model.startswith("LG") else "ACGT")
        rows["t1"] = "-" * (length // 2) + rows["t1"][length // 2 :]
        self.names = sorted(rows)
        (alignment,) = pywa.sample_dag(pywa.build_dag([{name: rows[name] for name in self.names}]), 1)
        self.sequences = alignment.sequences
        self.model = parse_model(model, self.sequences)
        self.columns = Columns(self.model.alphabet.encode(alignment.letters), np.ones(length))
        self.true = self.tree(newick)
        self.random = self.tree(simulated(count, 1, seed + 100)[1])

    def tree(self, newick):
        return Arcs.from_tree(as_trees([newick], self.sequences)[0], self.names)

    def by_column(self, arcs):
        patterns = Patterns(self.model.alphabet, self.columns.codes.T, self.columns.weights)
        return patterns.site_ln_likelihoods(arcs.named(self.names), self.model)

    def splits(self, arcs):
        return arcs.named(self.names).topology


@pytest.mark.parametrize("model", ["JC", "HKY{3}+I{0.3}", "HKY{3}+G2{0.5}", "JC+G3{1}", "LG+I{0.2}+G3{0.6}"])
def test_models_of_up_to_four_classes_are_exact(model):
    family = Family(7, 60, 1, model)
    climber = family.columns.climber(family.model, THOROUGH)
    fitted = climber.climbed(family.true, family.model, rounds=8, interchange=False)
    value = family.by_column(fitted).sum()
    assert climber.ln_likelihood(fitted, family.model) == pytest.approx(value, abs=0.01)
    for factor in (0.9, 1.1):
        assert family.by_column(Arcs(fitted.opposite, fitted.lengths * factor)).sum() < value


@pytest.mark.parametrize("seed", range(6))
def test_regrafting_only_raises_the_likelihood(seed):
    family = Family(6 + 3 * seed, 80, seed, "LG+G4{1}" if seed % 2 else "JC")
    climber = family.columns.climber(family.model, THOROUGH)
    tree, moves = family.random, 1
    while moves:
        before = family.by_column(tree).sum()
        tree, moves = climber.regrafted(tree, family.model)
        assert family.by_column(tree).sum() >= before + 0.009 * moves
    assert len(family.splits(tree) - family.splits(family.true)) < len(
        family.splits(tree) - family.splits(family.random)
    )


def test_regrafting_gets_past_where_interchanges_stop():
    gains = []
    for seed in range(4):
        family = Family(24, 300, seed)
        climber = family.columns.climber(family.model, THOROUGH)
        stuck = climber.climbed(family.random, family.model, rounds=50, interchange=True)
        found = ascended(climber, stuck, family.model)
        gains.append(family.by_column(found).sum() - family.by_column(stuck).sum())
        assert family.by_column(found).sum() > family.by_column(climber.settled(family.true, family.model)).sum() - 2
    assert max(gains) > 10


def others_at(arc):
    return [other for other in range(arc - arc % 3, arc - arc % 3 + 3) if other != arc]


def relinked(tree, *links):
    opposite, lengths = tree.opposite.copy(), tree.lengths.copy()
    for one, other, length in links:
        opposite[[one, other]] = other, one
        lengths[[one, other]] = length
    return Arcs(opposite, lengths)


def regrafts(tree):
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
    """The branch as it is, and then its two interchanges, each by column at the best of many lengths."""
    back, own = tree.opposite[arc], others_at(arc)[0]
    trees = [tree] + [
        relinked(tree, (own, tree.opposite[far], tree.lengths[far]), (far, tree.opposite[own], tree.lengths[own]))
        for far in others_at(back)
    ]
    grid = np.append(np.geomspace(1e-5, 1, 120), tree.lengths[arc])
    return [max((family.by_column(relinked(one, (arc, back, t))) for t in grid), key=sum) for one in trees]


@pytest.mark.parametrize("seed", range(2))
def test_leads_are_over_the_best_rival_without_the_branch(seed):
    family = Family(7, 60, seed)
    climber = family.columns.climber(family.model, EVERYWHERE)
    tree = climber.climbed(ascended(climber, family.true, family.model), family.model, rounds=8, interchange=False)
    replicates = np.random.default_rng(seed).poisson(1, (19, 60))
    leads = climber.leads(tree, family.model, replicates)
    own = family.by_column(tree)
    rivals = [(family.splits(rival), replicates @ (own - family.by_column(rival))) for rival in regrafts(tree)]
    winners = set()
    for split, arc in tree.arcs_by_split(family.names).items():
        if split not in family.splits(tree):
            assert np.isinf(leads[arc]).all()
            continue
        kept, *swapped = resolutions(tree, arc, family)
        by_interchange = np.min([replicates @ (kept - one) for one in swapped], axis=0)
        by_regrafting = np.min([lead for splits, lead in rivals if split not in splits], axis=0)
        assert leads[arc] == pytest.approx(np.minimum(by_interchange, by_regrafting), abs=0.12)
        winners |= set(np.sign(by_interchange - by_regrafting)[abs(by_interchange - by_regrafting) > 0.3])
    assert winners == {-1, 1}


def test_a_search_that_cannot_fit_is_refused(monkeypatch):
    family = Family(7, 60, 1)
    monkeypatch.setenv("PYWA_MAX_MEMORY", "10K")
    with pytest.raises(pywa.LimitError, match="the tree search needs"):
        family.columns.climber(family.model, THOROUGH)
