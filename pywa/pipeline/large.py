"""A large family: only a backbone is sampled, and then every row is placed by its profile."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pywa.alphabet import DNA, PROTEIN, Alphabet, alphabet_of
from pywa.coding.frames import Reading, to_align
from pywa.confidence.assessment import Assessment
from pywa.io.reading import expand
from pywa.pairs.choice import model_alphabet
from pywa.pairs.copies import distinct_rows, first_copies, representatives
from pywa.pipeline.options import BackboneSize
from pywa.samplers.sampling import Request, Sampled, sample_screened
from pywa.screening.screen import Screening

if TYPE_CHECKING:
    from pywa.placement.addition import Queries
    from pywa.placement.target import Target

log = logging.getLogger(__name__)

# docs/benchmarks.md has the measurements behind these.
BACKBONE_ROWS = 50
_MOST_SAMPLED = 200
_MOST_SAMPLED_IF_CLOSE = 1000
_MOST_SAMPLED_FOR_A_TREE = 2000
# The samples hold the rows that only follow others while all rows, times those that are sampled, are at most so many.
_MOST_HELD = 100_000


@dataclass(frozen=True, eq=False)
class LargeFamily:
    """`size` rows make the backbone."""

    screening: Screening
    request: Request
    size: int
    threads: int | None

    @cached_property
    def _aligned(self) -> list[int]:
        return sorted(row for block in self.screening.blocks for row in block)

    @cached_property
    def _alphabet(self) -> Alphabet:
        return alphabet_of(self.screening.sequences, self.request.alphabet)

    @cached_property
    def reading(self) -> Reading | None:
        if not self.request.codons:
            return None
        sequences = self.screening.sequences
        code = self.request.genetic_code
        _, _, reading = to_align(sequences.take(self._aligned), self.request.alphabet, True, code, self.threads)
        return reading and Reading.joined(sequences, code, [(self._aligned, reading)])

    @cached_property
    def queries(self) -> "Queries":
        from pywa.placement.addition import Queries

        return Queries(self.screening.sequences, frozenset(self.screening.set_aside), self.reading)

    @property
    def _unit_alphabet(self) -> Alphabet:
        return PROTEIN if self.request.codons else self._alphabet

    @cached_property
    def _model_alphabet(self) -> Alphabet:
        if self.request.codons or self._alphabet.is_protein:
            return self._unit_alphabet
        return model_alphabet(self.screening.sequences.take(self._backbone), self.request.alphabet)

    @cached_property
    def _backbone(self) -> list[int]:
        from pywa.placement.backbone import choose_backbone

        units = self.queries.units
        stand_ins = representatives(self.screening.sequences)
        # A crowd of near-copies would take most places, and add nothing after its first.
        among = [row for row in self._aligned if stand_ins[row] == row] or self._aligned
        return choose_backbone(units, among, self._unit_alphabet, self.size, self.request.seed)

    def is_close(self) -> bool:
        """Whether even the backbone, with its longer links, is one for the tree sampler.

        DNA always is: however deep the family, its tree holds what no pair and no single profile does.
        """
        from pywa.samplers.auto import Depth, posterior_quarters
        from pywa.samplers.tree.start import Start

        alphabet = self._model_alphabet
        if alphabet is DNA:
            return True
        start = Start(self.queries.units.take(self._backbone), alphabet, self.threads).first_alignment
        return posterior_quarters(Depth.of(start, alphabet), alphabet) <= (0 if alphabet.is_protein else 1)

    def sampled(self) -> Sampled:
        rows = self._backbone
        log.info(
            "the samples and the DAG hold a backbone of %d sequences; all rows are placed by its profile", len(rows)
        )
        alphabet = self._alphabet if self.request.codons else self._model_alphabet
        request = replace(self.request, alphabet=alphabet.name)  # type: ignore[arg-type]
        return sample_screened(self.screening, request, self.threads, hold=True, backbone=rows, reading=self.reading)

    def target(self, backbone: Assessment) -> "Target":
        from pywa.placement.large import backbone_target

        code = self.request.genetic_code if self.request.codons else None
        return backbone_target(backbone, self._alphabet, code, self.reading and self.reading.take(self._backbone))

    def whole(self, backbone: Assessment, placed: Sequence[str]) -> Assessment:
        from pywa.placement.addition import Addition
        from pywa.placement.large import whole_family
        from pywa.placement.storage import read_chunks

        target = self.target(backbone)
        stored = read_chunks(expand(placed) if placed else [], target, self.queries)
        whole = whole_family(backbone, Addition(target, self.queries, self.threads, stored=stored))
        return replace(whole, reading=self.reading, counts_copies_once=True)


@dataclass(frozen=True, eq=False)
class ManyCopies:
    """A family that is large only through copies. Its distinct sequences make the backbone, and their copies follow."""

    screening: Screening
    request: Request
    threads: int | None

    def sampled(self) -> Sampled:
        rows, _ = distinct_rows(first_copies(self.screening.sequences))
        log.info("the samples and the DAG hold the %d distinct sequences; each copy gets the same row", len(rows))
        return sample_screened(self.screening, self.request, self.threads, hold=True, backbone=rows.tolist())

    def whole(self, backbone: Assessment, placed: Sequence[str]) -> Assessment:
        sequences = self.screening.sequences
        return backbone.with_copies(sequences, distinct_rows(first_copies(sequences))[1])


class Route(NamedTuple):
    """How a family is sampled. Without `large`, the samples hold every row."""

    request: Request
    large: LargeFamily | ManyCopies | None = None


def route_of(screening: Screening, request: Request, size: BackboneSize, for_tree: bool, threads: int | None) -> Route:
    """Sample all distinct rows where that is affordable: it is more accurate than placing, and a tree needs them."""
    rows = [row for block in screening.blocks for row in block]
    distinct = len(np.unique(first_copies(screening.sequences)[rows]))
    whole = Route(request)
    if size != "all" and len(rows) > 2 * distinct and len(rows) * distinct > _MOST_HELD:
        whole = Route(request, ManyCopies(screening, request, threads))
    if size == "all" or distinct <= (_MOST_SAMPLED if size == "auto" else size):
        return whole
    family = LargeFamily(screening, request, BACKBONE_ROWS if size == "auto" else size, threads)
    if size != "auto":
        return Route(request, family)
    may_be_close = distinct <= _MOST_SAMPLED_IF_CLOSE
    if may_be_close and (request.method == "tree" or (request.method == "auto" and family.is_close())):
        return whole
    centres = len(np.unique(representatives(screening.sequences)[rows]))
    if centres <= _MOST_SAMPLED and centres * len(rows) <= _MOST_HELD:
        return Route(replace(request, by_centres=True))
    return whole if for_tree and distinct <= _MOST_SAMPLED_FOR_A_TREE else Route(request, family)
