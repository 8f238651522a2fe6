"""The default method: the tree sampler where a family is close, the posterior one where it is distant, or both.

Pooled samples cover more of the plausible alignments than either kind alone. `training/rule.py` fits the rule.
"""

import json
import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pywa.alignment import Alignment
from pywa.alphabet import DNA, RNA, Alphabet
from pywa.pairs.copies import distinct_rows, representatives
from pywa.pairs.distances import aligned_distances
from pywa.samplers.task import Draws, Task
from pywa.samplers.tree.start import Start

log = logging.getLogger(__name__)

QUARTERS = 4
# For each alphabet, and for proteins `WITH_MODEL`: one more quarter of the samples is the posterior method's past each
# of these remotenesses.
WITH_MODEL = "language model"
STEPS_FILE = Path(__file__).parent / "data" / "steps.json"
STEPS: dict[str, list[float]] = json.loads(STEPS_FILE.read_text())
_MANY_SEQUENCES = 64
# One substitution matrix cannot align proteins that differ more, however close the rest of the family is.
_TWILIGHT = 0.76
# The start leaves the most distant parts of proteins unaligned, and such a residue counts as so much of a difference.
_UNPAIRED = 0.4
# The links of a densely sampled family are short however deep it is, while each further subfamily is one more that
# a single matrix may misalign. So one more quarter is the posterior method's past each of these breadths of proteins.
# Half of the samples give real families all the gain, and more would cost simulated ones 0.06 in TC.
_BREADTH_STEPS = (2.12, 2.45)
# Where no link is weaker than this, even an RNA gains nothing from its structure.
_NEAR_IDENTICAL = 0.05


class Depth(NamedTuple):
    """The share of differing residues on the mean link and on the weakest link of a minimum spanning tree.

    `mean_distance` is that share between any two sequences.
    """

    sequences: int
    mean_link: float
    weakest_link: float
    mean_distance: float = 0

    @classmethod
    def of(cls, alignment: Alignment, alphabet: Alphabet) -> "Depth":
        rows, _ = distinct_rows(representatives(alignment.sequences))  # near-copies do not make a family close
        letters = alphabet.encode(alignment.letters[rows])
        distances = aligned_distances(letters, len(alphabet.states), prior=1, unpaired=_UNPAIRED * alphabet.is_protein)
        is_outside = np.arange(len(distances)) > 0
        reach = distances[0]
        links = []
        while is_outside.any():
            nearest = np.argmin(np.where(is_outside, reach, np.inf))
            links.append(float(reach[nearest]))
            is_outside[nearest] = False
            reach = np.minimum(reach, distances[nearest])
        count = max(len(links), 1)
        mean_distance = float(distances.sum(dtype=float)) / len(distances) / count
        return cls(len(distances), sum(links) / count, max(links, default=0), mean_distance)

    @property
    def _log_size(self) -> float:
        return math.log(min(self.sequences, _MANY_SEQUENCES))

    @property
    def remoteness(self) -> float:
        """A tree has little to say of a few sequences, and in many, one weak link spoils most columns."""
        return 0.75 * self.mean_link + 0.25 * self.weakest_link + 1 / self.sequences + 0.1 * self._log_size

    @property
    def breadth(self) -> float:
        """Unlike the remoteness, this does not fall as more of a family is sampled."""
        return self.mean_distance * self._log_size


def least_quarters(depth: Depth, alphabet: Alphabet) -> int:
    """Return the posterior method's quarters of the samples at any remoteness."""
    if not alphabet.is_protein:
        return 0
    return QUARTERS if depth.weakest_link > _TWILIGHT else sum(depth.breadth > step for step in _BREADTH_STEPS)


def posterior_quarters(depth: Depth, alphabet: Alphabet, has_language_model: bool = False) -> int:
    # However deep it is, the tree of many DNA sequences holds what no pair of them does.
    if alphabet is DNA and depth.sequences > _MANY_SEQUENCES:
        return 0
    if depth.weakest_link <= _NEAR_IDENTICAL:
        return 0
    steps = STEPS[WITH_MODEL if has_language_model else alphabet.name]
    return max(sum(depth.remoteness > step for step in steps), least_quarters(depth, alphabet))


def method_of(quarters: int) -> str:
    return {0: "tree", QUARTERS: "posterior"}.get(quarters, "mixed")


def choice_details(depth: Depth, quarters: int) -> dict[str, object]:
    """Return what summary.json says of the choice."""
    return {"method": method_of(quarters), "posterior_share": quarters / QUARTERS, "depth": depth._asdict()}


def _posterior_part(depth: Depth, task: Task) -> tuple[int, Alphabet]:
    """Return the posterior method's quarters of the samples, and its alphabet.

    A quarter of samples by the RNA model costs DNA almost nothing, and half of them give an RNA nearly all its gain.
    """
    quarters = posterior_quarters(depth, task.alphabet, bool(task.stored_model))
    if task.is_alphabet_in_doubt and (as_rna := posterior_quarters(depth, RNA)):
        if task.alphabet is RNA:
            return min(as_rna, QUARTERS // 2), RNA
        if quarters <= 1 and depth.sequences <= _MANY_SEQUENCES:
            return 1, RNA
    return quarters, task.alphabet


def posterior_before(number: int, quarters: int) -> int:
    """How many of the first samples are the posterior method's. They are spread evenly, so any run has its share."""
    return (number * quarters + QUARTERS // 2) // QUARTERS


def interleaved(
    numbers: range, quarters: int, by_tree: Iterator[Alignment], by_posterior: Iterator[Alignment]
) -> Iterator[Alignment]:
    for number in numbers:
        is_posterior = posterior_before(number + 1, quarters) > posterior_before(number, quarters)
        yield next(by_posterior if is_posterior else by_tree)


def draw(task: Task) -> Draws:
    from pywa.samplers.tree.sampler import TreeSampler

    start = Start(task.sequences, task.alphabet, task.threads)
    depth = Depth.of(start.first_alignment, task.alphabet)
    quarters, posterior_alphabet = _posterior_part(depth, task)
    if "guide_tree" in task.options:
        quarters = min(quarters, QUARTERS - 1)
    method = method_of(quarters)
    chosen = f"{QUARTERS - quarters}/4 tree and {quarters}/4 posterior" if method == "mixed" else method
    links = f"{depth.mean_link:.0%} of residues on average, and {depth.weakest_link:.0%} at most"
    reason = f"differ from their neighbours in {links}, and from each other in {depth.mean_distance:.0%}"
    log.info("method: %s, since the %d sequences %s", chosen, depth.sequences, reason)
    details = choice_details(depth, quarters)
    if not quarters:
        draws = TreeSampler(task, start).draws()
        return replace(draws, details={**details, **draws.details})

    from pywa.samplers.posterior import sampler as by_pairs

    if quarters == QUARTERS:
        return replace(by_pairs.draw(replace(task, alphabet=posterior_alphabet)), details=details)
    posterior = by_pairs.PosteriorSampler(replace(task, alphabet=posterior_alphabet))
    wanted = by_pairs.enough_samples(task)

    def posterior_sample(number: int) -> Alignment:
        (sample,) = posterior.alignments(range(number, number + 1))
        return sample

    # Consistency gets the large scale of such a family right more often than one progressive pass does.
    tree = TreeSampler(task, start, None if "guide_tree" in task.options else posterior_sample)
    first, stop = (posterior_before(number, quarters) for number in (wanted.start, wanted.stop))
    tree_numbers = range(wanted.start - first, wanted.stop - stop)

    def alignments() -> Iterator[Alignment]:
        by_posterior = posterior.alignments(range(first, stop))
        return interleaved(wanted, quarters, tree.alignments(tree_numbers), by_posterior)

    details |= tree.details()
    return Draws(
        alignments, method, details, tree=tree.tree, count=len(wanted), language_model=posterior.language_model
    )
