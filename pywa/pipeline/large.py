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
from pywa.confidence.summary import Summary
from pywa.io.reading import expand
from pywa.pairs.choice import model_alphabet
from pywa.pairs.copies import distinct_rows, first_copies, representatives
from pywa.pipeline.options import BackboneSize
from pywa.samplers.sampling import Request, Sampled, sample_screened
from pywa.samplers.table import Method
from pywa.screening.screen import Screening

if TYPE_CHECKING:
    from pywa.placement.addition import Queries
    from pywa.placement.target import Target
    from pywa.samplers.auto import Depth

log = logging.getLogger(__name__)

# docs/benchmarks.md has the measurements behind these. More rows gain a distant protein family nothing.
BACKBONE_ROWS, _RNA_BACKBONE_ROWS, _CLOSE_BACKBONE_ROWS = 24, 50, 100
_SURVEYED_ROWS = 30
_BACKBONE_SAMPLES = 16
# A family is close if its backbone's rows differ from their neighbours in at most this share of the residues.
_CLOSE_LINK = 0.3
# Up to so many rows, no backbone is chosen even to look at the family.
_MOST_UNSURVEYED = 50
_MOST_SAMPLED = 200
_MOST_SAMPLED_IF_CLOSE = 1000
_MOST_SAMPLED_FOR_A_TREE = 2000
# The samples hold the rows that only follow others while all rows, times those that are sampled, are at most so many.
_MOST_HELD = 100_000


@dataclass(frozen=True, eq=False)
class LargeFamily:
    """A survey of a few diverse rows decides the sampler of the backbone, and its size unless one is asked for."""

    screening: Screening
    request: Request
    asked_size: int | None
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
        return model_alphabet(self.screening.sequences.take(sorted(self._survey)), self.request.alphabet)

    def _diverse_rows(self, count: int) -> list[int]:
        from pywa.placement.backbone import choose_backbone

        units = self.queries.units
        stand_ins = representatives(self.screening.sequences)
        # A crowd of near-copies would take most places, and add nothing after its first.
        among = [row for row in self._aligned if stand_ins[row] == row] or self._aligned
        return choose_backbone(units, among, self._unit_alphabet, count, self.request.seed)

    @cached_property
    def _survey(self) -> list[int]:
        return self._diverse_rows(self.asked_size or _SURVEYED_ROWS)

    @cached_property
    def depth(self) -> "Depth":
        from pywa.samplers.auto import Depth
        from pywa.samplers.tree.start import Start

        alphabet = self._model_alphabet
        start = Start(self.queries.units.take(sorted(self._survey)), alphabet, self.threads)
        return Depth.of(start.first_alignment, alphabet)

    @property
    def is_protein(self) -> bool:
        return self._unit_alphabet.is_protein

    @cached_property
    def has_extra_copies(self) -> bool:
        """Whether a few proteins repeat what the rest have once. Sampled with those, they fall out of register."""
        from pywa.placement.repeats import has_extra_copies

        return has_extra_copies(self.queries.units, self._unit_alphabet)

    @cached_property
    def method(self) -> Method:
        """The sampler for the family: the tree, if `auto` would take it even with the survey's longer links.

        DNA always is: however deep the family, its tree holds what no pair and no single profile does.
        """
        from pywa.samplers.auto import posterior_quarters

        alphabet = self._model_alphabet
        if self.request.method != "auto" or len(self._aligned) <= _MOST_UNSURVEYED:
            return self.request.method
        if alphabet is DNA:
            return "tree"
        if not self.is_protein:
            return "tree" if posterior_quarters(self.depth, alphabet) <= 1 else "auto"
        is_close = self.depth.mean_link <= _CLOSE_LINK and not self.has_extra_copies
        if is_close and not posterior_quarters(self.depth._replace(sequences=len(self._aligned)), alphabet):
            return "tree"
        return "auto" if "guide_tree" in self.request.options else "posterior"

    @cached_property
    def size(self) -> int:
        """The backbone's rows: as many as were asked for, or else as its sampler and its depth call for."""
        if self.asked_size:
            return self.asked_size
        if self.method == "tree":
            # Rows that are far from all of the backbone could not be placed, nor tied to it.
            return _CLOSE_BACKBONE_ROWS if self.depth.mean_link <= _CLOSE_LINK else _MOST_SAMPLED_IF_CLOSE
        return BACKBONE_ROWS if self.is_protein else _RNA_BACKBONE_ROWS

    def sampled(self) -> Sampled:
        from pywa.samplers.auto import QUARTERS, choice_details

        rows = sorted(self._survey[: self.size] if self.size <= len(self._survey) else self._diverse_rows(self.size))
        log.info(
            "the samples and the DAG hold a backbone of %d sequences; all rows are placed by its profile", len(rows)
        )
        alphabet = self._alphabet if self.request.codons else self._model_alphabet
        request = replace(self.request, method=self.method, alphabet=alphabet.name)  # type: ignore[arg-type]
        if request.count is None and request.method != "matrix":
            request = replace(request, count=_BACKBONE_SAMPLES, may_stop_early=False)
        sampled = sample_screened(self.screening, request, self.threads, hold=True, backbone=rows, reading=self.reading)
        if self.method == self.request.method:
            return sampled
        log.info("method: %s, by the differences among %d diverse sequences", self.method, len(self._survey))
        details = choice_details(self.depth, 0 if self.method == "tree" else QUARTERS)
        return replace(sampled, draws=replace(sampled.draws, details={**details, **sampled.draws.details}))

    def target(self, backbone: Summary) -> "Target":
        from pywa.placement.large import backbone_target

        return backbone_target(backbone, self.queries)

    def whole(self, backbone: Summary, placed: Sequence[str]) -> Assessment:
        from pywa.placement.addition import Addition
        from pywa.placement.large import whole_family
        from pywa.placement.storage import read_chunks

        target = self.target(backbone)
        stored = read_chunks(expand(placed) if placed else [], target, self.queries)
        whole = whole_family(backbone.assessment, Addition(target, self.queries, self.threads, stored=stored))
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

    def whole(self, backbone: Summary, placed: Sequence[str]) -> Assessment:
        sequences = self.screening.sequences
        return backbone.assessment.with_copies(sequences, distinct_rows(first_copies(sequences))[1])


class Route(NamedTuple):
    """How a family is sampled. Without `large`, the samples hold every row."""

    request: Request
    large: LargeFamily | ManyCopies | None = None


def _whole(screening: Screening, request: Request, size: BackboneSize, distinct: int, threads: int | None) -> Route:
    rows = sum(map(len, screening.blocks))
    is_mostly_copies = size != "all" and rows > 2 * distinct and rows * distinct > _MOST_HELD
    return Route(request, ManyCopies(screening, request, threads) if is_mostly_copies else None)


def route_of(screening: Screening, request: Request, size: BackboneSize, for_tree: bool, threads: int | None) -> Route:
    """Sample all distinct rows where that is affordable and no less accurate than placing, or a tree needs them."""
    rows = [row for block in screening.blocks for row in block]
    distinct = len(np.unique(first_copies(screening.sequences)[rows]))
    if size == "all" or distinct <= (_MOST_UNSURVEYED if size == "auto" else size):
        return _whole(screening, request, size, distinct, threads)
    family = LargeFamily(screening, request, None if size == "auto" else size, threads)
    if size != "auto":
        return Route(request, family)
    centres = len(np.unique(representatives(screening.sequences)[rows]))
    if request.method == "auto" and not request.codons and family.is_protein and not for_tree:
        is_swollen = len(rows) > _MOST_SAMPLED >= centres > _MOST_SAMPLED // 2
        if family.has_extra_copies or (is_swollen and family.method != "tree"):
            return Route(request, family)
    whole = _whole(screening, request, size, distinct, threads)
    if distinct <= _MOST_SAMPLED or (distinct <= _MOST_SAMPLED_IF_CLOSE and family.method == "tree"):
        return whole
    if centres <= _MOST_SAMPLED and centres * len(rows) <= _MOST_HELD:
        return Route(replace(request, by_centres=True))
    return whole if for_tree and distinct <= _MOST_SAMPLED_FOR_A_TREE else Route(request, family)
