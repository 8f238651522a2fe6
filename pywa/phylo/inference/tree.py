"""The steps from a DAG to a tree with support."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName
from pywa.coding.frames import Reading
from pywa.dag.graph import Dag
from pywa.dag.paths import sample_dag
from pywa.phylo.inference.fitting import candidate_models, on_all_alignments, searched, with_lengths
from pywa.phylo.inference.letters import Letters, codon_of_each_base, reading_in_frame
from pywa.phylo.inference.support import STRONG, chance_of_truth, winning_shares
from pywa.phylo.quick.codon_model import CodonModel
from pywa.phylo.quick.spectra import SiteModel, letter_sets
from pywa.sequences import list_names
from pywa.trees.arcs import LEAST_LEAVES, Arcs
from pywa.trees.tree import Tree

ALIGNMENTS = 16
# A branch depends on the alignment if holding that fixed changes its share of wins by this much: 4 standard errors.
_DEPENDENCE = 0.1
# Less confident residues have no say in the lengths. On simulated families these then equal the true alignment's.
_LEAST_CONFIDENCE = 0.3


class Split(NamedTuple):
    """An inner branch, named by its smaller side. The fields that start with `fixed` are for one fixed alignment."""

    split: tuple[str, ...]
    length: float
    support: float
    fixed_support: float
    depends_on_alignment: bool
    bootstrap: float
    fixed_bootstrap: float


@dataclass(frozen=True, eq=False)
class InferredTree:
    """An unrooted tree, whose `support` is the estimated chance that each split is true.

    Attributes
    ----------
    model
        With every parameter filled in.
    unit
        Lengths are in substitutions for each "site" or "codon".
    left_out
        The sequences that are aligned with none of those in the tree.
    """

    tree: Tree = field(repr=False)
    by_key: dict[int, Split] = field(repr=False)
    model: str
    unit: str
    left_out: list[str]

    @property
    def splits(self) -> list[Split]:
        """Best supported first, with the fields of splits.tsv."""
        return sorted(self.by_key.values(), key=lambda row: (-row.support, row.split))

    @property
    def strong_splits(self) -> int:
        return sum(row.support >= STRONG for row in self.by_key.values())

    @property
    def newick(self) -> str:
        """With lengths, and with support as inner labels. Names are spelled as in filtered.fasta."""
        return self.tree.newick(support={key: row.support for key, row in self.by_key.items()})

    @property
    def warnings(self) -> list[str]:
        if not self.left_out:
            return []
        return [f"the tree leaves out {list_names(self.left_out)}: not aligned with any of the sequences in it."]


@dataclass(frozen=True)
class Settings:
    """`reading` is that of codons, if the sites are codons and it is known. `starts` are tried beside the usual one."""

    model: str | None
    codons: bool
    genetic_code: int
    alphabet: AlphabetName | None
    seed: int
    reading: Reading | None = None
    starts: Sequence[Tree] = ()


def _coded(alignment: Alignment, settings: Settings, threads: int | None) -> tuple[Letters, Sequence[SiteModel]]:
    """The letters, and the models to choose from."""
    sequences = alignment.sequences
    models: Sequence[SiteModel]
    if settings.codons and not settings.model:
        reading = settings.reading or reading_in_frame(alignment, settings.genetic_code, settings.alphabet, threads)
        codes = codon_of_each_base(reading)
        models = [CodonModel.counted(codes, settings.genetic_code)]
    else:
        models = plain = candidate_models(settings.model, sequences, settings.alphabet)
        codes = plain[0].alphabet.encode(sequences.letters)
    return Letters.placed_by(alignment, codes, unknown=len(letter_sets(models[0])) - 1), models


def _split(tree: Tree, key: int, shares: NDArray[np.float64], fixed_shares: NDArray[np.float64]) -> Split:
    share = float(shares.mean())
    fixed_share = float(fixed_shares.mean())
    return Split(
        split=tree.smaller_side(key),
        length=tree.branches[key],
        support=chance_of_truth(shares),
        fixed_support=chance_of_truth(fixed_shares),
        depends_on_alignment=abs(share - fixed_share) >= _DEPENDENCE,
        bootstrap=share,
        fixed_bootstrap=fixed_share,
    )


def tree_of(
    dag: Dag, summary: Alignment, confidence: NDArray[np.float64], settings: Settings, threads: int | None
) -> InferredTree:
    """The search starts on `summary`, which is also held fixed for comparison. `confidence` is its residues'."""
    fixed = [summary]
    letters, models = _coded(summary, settings, threads)
    names = [dag.sequences.names[row] for row in letters.rows]
    has_splits = len(names) > LEAST_LEAVES
    starts = [Arcs.from_tree(tree, names) for tree in settings.starts if has_splits and set(names) <= set(tree.taxa)]
    peak, prior = searched(letters.columns(fixed), models, starts)

    drawn = list(sample_dag(dag, ALIGNMENTS, seed=settings.seed)) if has_splits and dag.sample_count > 1 else []
    if drawn:
        peak = on_all_alignments(letters, fixed + drawn, peak)
    confident = letters.without(confidence < _LEAST_CONFIDENCE)
    tree, model = with_lengths(confident.columns(fixed), peak, prior, names)

    splits = {}
    if has_splits:
        fixed_shares = winning_shares(letters, fixed, peak, settings.seed, threads)
        shares = winning_shares(letters, drawn, peak, settings.seed, threads) if drawn else fixed_shares
        for key, arc in peak.tree.arcs_by_split(names).items():
            if key in tree.topology:
                splits[key] = _split(tree, key, shares[:, arc], fixed_shares[:, arc])
    unit = "codon" if isinstance(model, CodonModel) else "site"
    return InferredTree(tree, splits, str(model), unit, letters.left_out(dag.sequences))
