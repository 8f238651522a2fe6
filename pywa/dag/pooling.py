"""Pools any mix of sample files, `.cols` files and `.dag` files into one DAG."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from pywa.arguments import flag
from pywa.dag.builder import DagBuilder
from pywa.dag.convergence import Convergence, MarginalRanges
from pywa.dag.graph import Dag
from pywa.dag.storage import DAG, load_dag
from pywa.io.reading import Paths, expand, samples_from
from pywa.io.selection import Selection, counted
from pywa.io.source import ByteReader, label_of, open_bytes
from pywa.io.template import warn_if_all_empty
from pywa.progress import track
from pywa.provenance import Provenance
from pywa.samples import Batch, Samples, common_provenance

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StoredDag:
    dag: Dag
    source: str


Part = Samples | StoredDag


def part_from(source: ByteReader, label: str, selection: Selection) -> Part:
    if DAG.matches(source):
        if not selection.keeps_all:
            log.warning("--burn-in, --thin and --max-samples have no effect on %s, since a DAG has no order", label)
        dag = load_dag(source, label)
        warn_if_all_empty(dag.sequences, label)
        return StoredDag(dag, label)
    return selection.apply(samples_from(source, label))


def open_parts(paths: Paths, selection: Selection) -> Iterator[Part]:
    return (part_from(open_bytes(path), label_of(path), selection) for path in expand(paths))


@dataclass
class _Stretch:
    """The samples of one chain, counted and waiting to be added."""

    count: int
    batches: Iterable[Batch]


class _Pool:
    def __init__(self, first: Part, pairs: bool) -> None:
        self.builder = DagBuilder((first.dag if isinstance(first, StoredDag) else first).sequences, pairs)
        self.ranges = MarginalRanges()
        self._first_source = first.source
        self._provenances: list[Provenance | None] = []

    def batches_of(self, samples: Samples) -> Iterable[Batch]:
        self._provenances.append(samples.provenance)
        matched = samples.matched_to(self.builder.sequences, self._first_source)
        return track(matched.batches, f"samples of {samples.source}", size=len)

    def add(self, part: Part) -> None:
        if isinstance(part, StoredDag):
            self._provenances.append(part.dag.provenance)
            self.builder.add_dag(part.dag, part.source, self._first_source)
            return
        for batch in self.batches_of(part):
            self.builder.add_batch(batch)

    def add_in_halves(self, stretch: _Stretch) -> None:
        for batch in stretch.batches:
            missing = stretch.count // 2 - self.builder.sample_count
            if 0 < missing <= len(batch):
                in_first = np.arange(len(batch)) < missing
                self.builder.add_batch(batch.select(in_first))
                self.close_stretch()
                batch = batch.select(~in_first)
            self.builder.add_batch(batch)
        self.close_stretch()

    def close_stretch(self) -> None:
        self.ranges.close_stretch(self.builder.weights, self.builder.total_weight, self.builder.sample_count)

    def finish(self) -> Dag:
        return self.builder.finish(common_provenance(self._provenances))


def pool(parts: Iterable[Part], pairs: bool) -> Dag:
    parts = iter(parts)
    first = next(parts)
    if isinstance(first, StoredDag):
        if (second := next(parts, None)) is None:
            return replace(first.dag, pairs=first.dag.require_pairs(first.source) if pairs else None)
        parts = chain([second], parts)
    pooled = _Pool(first, pairs)
    for part in chain([first], parts):
        pooled.add(part)
    return pooled.finish()


def pool_and_compare(parts: Iterable[Part], pairs: bool) -> tuple[Dag, Convergence | None]:
    """Return the DAG of all the parts, and how well their chains agree.

    Each part is a chain, except that consecutive files of one alignment each make one chain together.
    """
    parts = iter(parts)
    first = next(parts)
    pooled = _Pool(first, pairs)
    chains: list[StoredDag | _Stretch] = []
    singles: list[Batch] | None = None  # the last chain's samples, while it is one of single alignments
    for part in chain([first], parts):
        if isinstance(part, StoredDag):
            chains.append(part)
            singles = None
            continue
        total, batches = counted(pooled.batches_of(part))
        if total > 1:
            chains.append(_Stretch(total, batches))
            singles = None
        else:
            if singles is None:
                singles = []
                chains.append(_Stretch(0, singles))
            singles += batches
            chains[-1] = _Stretch(len(singles), singles)
    if len(chains) == 1 and not isinstance(chains[0], StoredDag):
        pooled.add_in_halves(chains[0])
        return pooled.finish(), pooled.ranges.result("halves")
    for one in chains:
        if isinstance(one, StoredDag):
            pooled.add(one)
        else:
            for batch in one.batches:
                pooled.builder.add_batch(batch)
        pooled.close_stretch()
    return pooled.finish(), pooled.ranges.result("chains")


def read_dag(
    paths: Paths, *, pairs: bool = False, burn_in: float = 0, thin: int = 1, max_samples: int | None = None
) -> Dag:
    """Read the DAG of all the samples in some files.

    Parameters
    ----------
    paths
        Sample files of any format, `.cols` files, `.dag` files, or folders of them. `-` is standard input.
    pairs
        Also keep the marginals of consecutive columns. Any `.dag` file must have them.
    burn_in
        How many samples to drop from the start of each file but a `.dag`; below 1, what share of them.
    thin
        Then keep one sample in this many.
    max_samples
        And stop after this many of each file.

    Examples
    --------
    >>> pywa.read_dag("examples/globins4.log.gz", burn_in=0.1).sample_count
    900
    """
    return pool(open_parts(paths, Selection(burn_in, thin, max_samples)), flag(pairs, "pairs"))
