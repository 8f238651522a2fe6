"""The choice of the model, the topology and the branch lengths, each on the columns that serve it best."""

import math
from collections.abc import Sequence

from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.phylo.fitting import fit_to_patterns
from pywa.phylo.inference.letters import Letters
from pywa.phylo.likelihood import Patterns
from pywa.phylo.models import Model, parse_model
from pywa.phylo.quick.searching import THOROUGH, Columns, Peak, likeliest, refitted
from pywa.phylo.quick.spectra import SiteModel, fits_the_kernels
from pywa.phylo.quick.tree_search import NO_REGRAFTING, TreeSearch, search_bytes
from pywa.sequences import Sequences
from pywa.trees.arcs import Arcs
from pywa.trees.tree import Tree

# Under LG alone, the trees of proteins that evolved under one of the others are a tenth too long.
_PROTEIN_MODELS = ("LG+G4", "WAG+G4", "JTT+G4", "LG+F+G4", "WAG+F+G4", "JTT+F+G4")
_FREE_FREQUENCIES = 19
_MOST_POOLED_BYTES = 200 << 20


def candidate_models(spelling: str | None, sequences: Sequences, alphabet: AlphabetName | None) -> list[Model]:
    is_open = not spelling and alphabet_of(sequences, alphabet).is_protein
    return [parse_model(one, sequences, alphabet) for one in (_PROTEIN_MODELS if is_open else [spelling])]


def _best_by_bic(climber: TreeSearch, start: Arcs, sites: float, models: Sequence[SiteModel]) -> SiteModel:
    """Of protein models. Each gets a rough fit on one tree."""
    tree = climber.climbed(start, models[0], rounds=2, interchange=True)

    def merit(prior: SiteModel) -> float:
        model = climber.fitted(tree, prior, prior)
        value = climber.ln_likelihood(climber.climbed(tree, model, rounds=1, interchange=False), model)
        is_counted = isinstance(prior, Model) and prior.states_frequencies
        return value - is_counted * _FREE_FREQUENCIES * math.log(sites + 1) / 2

    return max(models, key=merit)


def searched(columns: Columns, models: Sequence[SiteModel], starts: list[Arcs]) -> tuple[Peak, SiteModel]:
    """From neighbour joining and from `starts`. Also returns the chosen one of the models, as it was given."""
    climber = columns.climber(models[0], THOROUGH)
    joined = columns.joined_tree(models[0])
    prior = _best_by_bic(climber, joined, columns.weights.sum(), models) if len(models) > 1 else models[0]
    return likeliest(climber, [joined, *starts], prior), prior


def on_all_alignments(letters: Letters, alignments: list[Alignment], peak: Peak) -> Peak:
    """After interchanges on the concatenation of the alignments, or of as many of the first as fit in memory.

    Shared gaps have a say here alone. They settle some branches that substitutions leave open, but they also echo the
    trees that the samples were drawn under, so they add nothing to the support. Among plain nucleotides, where a gap's
    place is less sure, they mislead as often as they help.
    """
    is_nucleotide = isinstance(peak.model, Model) and not peak.model.alphabet.is_protein
    with_gaps_for = None if is_nucleotide else peak.model
    count = len(alignments)
    columns = letters.columns(alignments, with_gaps_for)
    while search_bytes(columns.codes, peak.model, NO_REGRAFTING) > _MOST_POOLED_BYTES:
        count //= 2
        if count < 2:
            return peak
        columns = letters.columns(alignments[:count], with_gaps_for)
    climber = columns.climber(peak.model, NO_REGRAFTING)
    return peak._replace(tree=climber.settled(peak.tree, peak.model))


def with_lengths(columns: Columns, peak: Peak, prior: SiteModel, names: Sequence[str]) -> tuple[Tree, SiteModel]:
    """A model with more classes of site than the quick kernels have gets its last fit from the exact ones."""
    arcs, model, _ = refitted(columns.climber(prior, NO_REGRAFTING), peak.tree, peak.model, prior)
    tree = arcs.named(names)
    if isinstance(model, Model) and not fits_the_kernels(model) and len(columns.weights):
        patterns = Patterns(model.alphabet, columns.codes[: len(names)].T, columns.weights)
        return fit_to_patterns(patterns, tree, model, lengths=True, parameters=True)
    return tree, model
