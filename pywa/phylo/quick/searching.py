"""The search for the likeliest tree of weighted columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.errors import LimitError
from pywa.phylo.quick.spectra import SiteModel, letter_sets
from pywa.phylo.quick.spr_kernels import Reach
from pywa.phylo.quick.tree_search import TreeSearch, search_bytes
from pywa.resources import format_size, require_memory
from pywa.trees.arcs import LEAST_LEAVES, Arcs
from pywa.trees.clustering import neighbour_joining

# The kernels number their partials' entries in 32 bits.
_MOST_BYTES = 4 << 31
_LIGHT = 0.25
_MOST_PASSES = 30
_LEAST_GAIN = 0.1  # in log likelihood, for another pass
# Caps a saturated distance at about 3 substitutions for each site.
_LEAST_UNSATURATED = 0.02

THOROUGH = Reach(radius=12, cutoff=25.0)


class Peak(NamedTuple):
    tree: Arcs
    model: SiteModel
    ln_likelihood: float


@dataclass(frozen=True, eq=False)
class Columns:
    """`codes` has a row for each of three or more leaves, with the model's last code at gaps."""

    codes: NDArray[np.uint8]
    weights: NDArray[np.float64]

    @classmethod
    def of(cls, codes: NDArray[np.uint8], weights: NDArray[np.float64], unknown: int) -> "Columns":
        """Equal columns become one, and too few rows are made up with gaps."""
        codes = np.pad(codes, ((0, max(LEAST_LEAVES - len(codes), 0)), (0, 0)), constant_values=unknown)
        # Columns sort much faster as opaque strings of bytes.
        strings = np.ascontiguousarray(codes.T).view(f"V{len(codes)}").ravel()
        _, first, kind = np.unique(strings, return_index=True, return_inverse=True)
        return cls(codes[:, first], np.bincount(kind, weights, len(first)).astype(float))

    def thinned(self) -> "Columns":
        """At most four columns for each site. Of light ones that add up to `_LIGHT`, one stands for all."""
        is_light = self.weights < _LIGHT
        pooled = np.diff(np.round(np.cumsum(self.weights * is_light) / _LIGHT), prepend=0) * _LIGHT
        weights = np.where(is_light, pooled, self.weights)
        return Columns(self.codes[:, weights > 0], weights[weights > 0])

    def climber(self, kind: SiteModel, reach: Reach) -> TreeSearch:
        size = search_bytes(self.codes, kind, reach)
        remedy = "Use fewer or shorter sequences, or give write-replicates' alignments to a tree program."
        if size > _MOST_BYTES:
            raise LimitError(
                f"the tree search needs {format_size(size)}, past its {format_size(_MOST_BYTES)}. {remedy}"
            )
        require_memory(size, "the tree search", remedy)
        return TreeSearch(self.codes, self.weights, kind, reach)

    def joined_tree(self, kind: SiteModel) -> Arcs:
        """Neighbour joining on d = -b ln(1 - p / b), where p is the share of differences, and b that at saturation."""
        states = letter_sets(kind).shape[1]

        def in_common(present: NDArray[np.bool_]) -> NDArray[np.float64]:
            return (present * self.weights) @ present.T

        same = sum(in_common(self.codes == state) for state in range(states))
        shared = in_common(self.codes < states)
        saturation = 1 - 1 / states
        # Rows that barely overlap are drawn towards the family's mean, as by one more column.
        usual = 1 - np.triu(same, 1).sum() / max(np.triu(shared, 1).sum(), 1)
        differing = (shared - same + usual) / (shared + 1)
        distances = -saturation * np.log(np.maximum(1 - differing / saturation, _LEAST_UNSATURATED))
        np.fill_diagonal(distances, 0)
        return Arcs.from_joins(*neighbour_joining(distances.round(9)))  # so that rounding breaks no tie


def ascended(climber: TreeSearch, tree: Arcs, model: SiteModel) -> Arcs:
    """Interchanges and regrafting in turn, until no subtree has a better place."""
    for _ in range(_MOST_PASSES):
        tree, moves = climber.regrafted(climber.settled(tree, model), model)
        if not moves:
            break
    return tree


def refitted(climber: TreeSearch, tree: Arcs, model: SiteModel, prior: SiteModel) -> Peak:
    """The lengths and the model's free parameters, on this topology."""
    value = -np.inf
    for _ in range(_MOST_PASSES):
        model = climber.fitted(tree, model, prior)
        tree = climber.climbed(tree, model, rounds=2, interchange=False)
        before, value = value, climber.ln_likelihood(tree, model)
        if value < before + _LEAST_GAIN:
            break
    return Peak(tree, model, value)


def highest(climber: TreeSearch, starts: Iterable[Arcs], model: SiteModel) -> Peak:
    """The best of the peaks that the starts lead to, and the first of equals."""
    trees = (ascended(climber, start, model) for start in starts)
    return max((Peak(tree, model, climber.ln_likelihood(tree, model)) for tree in trees), key=lambda peak: peak[-1])


def likeliest(climber: TreeSearch, starts: list[Arcs], prior: SiteModel) -> Peak:
    """The model is fitted roughly on the first start, and fully on the best tree."""
    first = climber.settled(starts[0], prior)
    model = climber.fitted(first, climber.fitted(first, prior, prior), prior)
    others = [climber.climbed(start, model, rounds=2, interchange=False) for start in starts[1:]]
    return refitted(climber, highest(climber, [first, *others], model).tree, model, prior)
