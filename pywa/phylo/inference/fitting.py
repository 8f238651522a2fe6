"""Chooses the model, the topology and the branch lengths, each on the columns that serve it best."""

import math
from collections.abc import Sequence

from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.phylo.distance_tree import distance_tree, pattern_distances
from pywa.phylo.fitting import fit_to_patterns
from pywa.phylo.inference.residues import CodedResidues
from pywa.phylo.models import ResidueModel, parse_model
from pywa.phylo.patterns import SitePatterns
from pywa.phylo.search.maximum_likelihood import THOROUGH_SPR, TreeEstimate, fit_on_topology, maximum_likelihood_tree
from pywa.phylo.search.tree_search import NO_SPR, TreeSearch, search_bytes
from pywa.phylo.substitution import SubstitutionModel
from pywa.sequences import Sequences
from pywa.trees.arcs import Arcs
from pywa.trees.tree import Tree

# Under LG alone, the trees of proteins that evolved under one of the others are a tenth too long.
_PROTEIN_MODELS = ("LG+G4", "WAG+G4", "JTT+G4", "LG+F+G4", "WAG+F+G4", "JTT+F+G4")
_MOST_POOLED_BYTES = 200 << 20


def candidate_models(spelling: str | None, sequences: Sequences, alphabet: AlphabetName | None) -> list[ResidueModel]:
    """Return the models to choose from: several for proteins unless one is named, and otherwise one."""
    is_open = not spelling and alphabet_of(sequences, alphabet).is_protein
    return [parse_model(one, sequences, alphabet) for one in (_PROTEIN_MODELS if is_open else [spelling])]


def _best_by_bic(
    search: TreeSearch, start: Arcs, sites: float, models: Sequence[SubstitutionModel]
) -> SubstitutionModel:
    """Return the model with the best Bayesian information criterion, after a rough fit of each on one tree."""
    tree = search.optimize_branches(start, models[0], rounds=2, nni=True)

    def penalized(prior: SubstitutionModel) -> float:
        model = search.optimize_model(tree, prior, prior)
        value = search.ln_likelihood(search.optimize_branches(tree, model, rounds=1, nni=False), model)
        return value - prior.frequency_parameters * math.log(sites + 1) / 2

    return max(models, key=penalized)


def search_tree(
    patterns: SitePatterns, models: Sequence[SubstitutionModel], starts: list[Arcs]
) -> tuple[TreeEstimate, SubstitutionModel]:
    """Return the maximum-likelihood tree, and the chosen one of the models as it was given.

    The search starts from the neighbour-joining tree, and from each of `starts`.
    """
    search = TreeSearch.checked(patterns, models[0], THOROUGH_SPR)
    joined = distance_tree(pattern_distances(patterns, len(models[0].equilibrium)))
    prior = _best_by_bic(search, joined, patterns.weights.sum(), models) if len(models) > 1 else models[0]
    return maximum_likelihood_tree(search, [joined, *starts], prior), prior


def nni_on_all_alignments(residues: CodedResidues, alignments: list[Alignment], estimate: TreeEstimate) -> TreeEstimate:
    """Return the tree after NNI moves on the concatenated alignments, or on as many as fit in memory.

    Shared gaps have a say here alone. They settle some branches that substitutions leave open, but they also echo the
    trees that the samples were drawn under, so they add nothing to the support.
    """
    count = len(alignments)
    patterns = residues.patterns(alignments, estimate.model.gap_states)
    while search_bytes(patterns, estimate.model, NO_SPR) > _MOST_POOLED_BYTES:
        count //= 2
        if count < 2:
            return estimate
        patterns = residues.patterns(alignments[:count], estimate.model.gap_states)
    search = TreeSearch.checked(patterns, estimate.model, NO_SPR)
    return TreeEstimate(search.nni_search(estimate.tree, estimate.model), estimate.model)


def fit_lengths(
    patterns: SitePatterns, estimate: TreeEstimate, prior: SubstitutionModel, names: Sequence[str]
) -> tuple[Tree, SubstitutionModel]:
    """Return the tree and model with maximum-likelihood branch lengths and parameters, on the same topology.

    A model with more classes of site than the tree search has gets its last fit from the exact likelihood.
    """
    fitted = fit_on_topology(TreeSearch.checked(patterns, prior, NO_SPR), estimate.tree, estimate.model, prior)
    tree, model = fitted.tree.named(names), fitted.model
    if (exact := model.beyond_mixture) and len(patterns):
        taxa = SitePatterns(patterns.codes[: len(names)], patterns.weights)
        return fit_to_patterns(taxa, tree, exact, lengths=True, parameters=True)
    return tree, model
