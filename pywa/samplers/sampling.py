"""From sequences to samples, by any sampler in the table."""

import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pywa.alphabet import PROTEIN, AlphabetName
from pywa.arguments import choice, flag, thread_count, whole_number
from pywa.coding.frames import Reading, to_align
from pywa.confidence.calibration import current_name
from pywa.errors import InputError, UsageError
from pywa.io.cds import as_raw_input
from pywa.pairs.choice import may_be_either
from pywa.pairs.copies import distinct_rows, first_copies
from pywa.pairs.language.store import chosen_model
from pywa.pairs.language.table import AUTO
from pywa.provenance import Provenance
from pywa.resources import one_blas_thread
from pywa.samplers.table import DEFAULT_METHOD, SAMPLERS, Method, methods_with
from pywa.samplers.task import Coding, Draws, Task
from pywa.samples import Batch, Replay, Samples
from pywa.screening.layout import AsideLayout
from pywa.screening.screen import Screening, screen_rows
from pywa.sequences import Sequences, SequencesLike

if TYPE_CHECKING:
    from pywa.io.source import PathLike
    from pywa.trees.newick import TreeLike
    from pywa.trees.tree import Tree

log = logging.getLogger(__name__)

# Fewer rows have only one unrooted topology.
_LEAST_FOR_A_TREE = 4


@dataclass(frozen=True)
class Request:
    """All that decides the samples of a family. `options` holds those of the sampler's own that were set.

    With `by_centres`, one row is sampled for each crowd of near-copies. With `may_stop_early`, an easy family gets
    fewer samples than `count`.
    """

    method: Method = DEFAULT_METHOD
    count: int | None = None
    first: int = 1
    codons: bool = False
    genetic_code: int = 1
    alphabet: AlphabetName | None = None
    seed: int = 1
    screen: bool = True
    orient: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    may_stop_early: bool = False
    by_centres: bool = False
    language_model: str = AUTO

    def __post_init__(self) -> None:
        if self.orient and not self.screen:
            raise UsageError("--orient needs the screening, which finds the reversed rows. Leave out --no-screen")
        for option in self.options:
            if option not in SAMPLERS[self.method].options:
                raise UsageError(f"--{option.replace('_', '-')} needs --method {' or '.join(methods_with(option))}")

    @property
    def numbers(self) -> range:
        return range(self.first - 1, self.first - 1 + (self.count or SAMPLERS[self.method].default_count))


@dataclass(frozen=True, eq=False)
class Sampled:
    """`draws` are those of the largest block of rows."""

    samples: Samples
    draws: Draws
    screening: Screening
    reading: Reading | None = None


@dataclass(frozen=True, eq=False)
class _Block:
    """Rows that are sampled together, as if the others were not there.

    Copies of a sequence are sampled once: `rows` says which of the distinct rows each is.
    """

    draws: Draws
    reading: Reading | None
    kind: str
    rows: NDArray[np.int64]

    def cells(self) -> Iterator[NDArray[np.bool_]]:
        for alignment in self.draws.alignments():
            yield (self.reading.coding_cells(alignment) if self.reading else alignment.occupied)[self.rows]


def _one_tree(tree: Any, sequences: Sequences) -> "Tree":
    from pywa.trees.newick import as_trees, is_tree_file, read_trees

    return (read_trees(tree, sequences, max_trees=1) if is_tree_file(tree) else as_trees([tree], sequences))[0]


def _guide_tree(given: "TreeLike | PathLike", sequences: Sequences, blocks: list[list[int]]) -> "Tree":
    """It has all the rows, or only those that are aligned."""
    aligned = sorted(row for block in blocks for row in block)
    try:
        return _one_tree(given, sequences)
    except InputError:
        if len(aligned) == len(sequences):
            raise
    return _one_tree(given, sequences.take(aligned))


def _draw(
    sequences: Sequences, request: Request, tree: "Tree | None", threads: int | None, reading: Reading | None
) -> _Block:
    """`reading` has the frames if they are known already."""
    distinct, rows = distinct_rows(first_copies(sequences))
    if len(distinct) < len(sequences):
        sequences = sequences.take(distinct)
        reading = reading and reading.take(distinct.tolist())
    if reading:
        aligned, alphabet = reading.proteins, PROTEIN
    else:
        aligned, alphabet, reading = to_align(
            sequences, request.alphabet, request.codons, request.genetic_code, threads
        )
    options = {name: value for name, value in request.options.items() if name != "guide_tree"}
    if tree and len(sequences) >= _LEAST_FOR_A_TREE:
        options["guide_tree"] = tree.pruned(sequences.names)
    coding = Coding(reading.bases, request.genetic_code) if reading else None
    task = Task(
        aligned,
        alphabet,
        coding,
        request.numbers,
        request.seed,
        threads,
        options,
        may_stop_early=request.may_stop_early,
        is_alphabet_in_doubt=not coding and may_be_either(sequences, request.alphabet),
        language_model=request.language_model,
    )
    draw = import_module(SAMPLERS[request.method].module).draw
    if request.by_centres:
        from pywa.samplers.crowds import draw_by_centres

        draw = partial(draw_by_centres, draw)
    return _Block(draw(task), reading, "codons" if coding else alphabet.name, rows)


def screened(sequences: Sequences, request: Request, threads: int | None) -> Screening:
    """Also warns of what it finds."""
    chosen_model(request.language_model)  # a missing one is refused at once, and whether or not this family needs it
    screening = Screening.skipped(sequences)
    if request.screen:
        distinct, rows = distinct_rows(first_copies(sequences))
        own = sequences.take(distinct) if len(distinct) < len(sequences) else sequences
        genetic_code = request.genetic_code if request.codons else None
        screening = screen_rows(own, request.alphabet, request.orient, threads, not request.codons, genetic_code)
        screening = screening.with_copies(sequences, rows.tolist(), request.alphabet)
    for message in screening.messages():
        log.warning("%s", message)
    return screening


def run_sampler(sequences: Sequences, request: Request, threads: int | None, hold: bool = False) -> Sampled:
    """With `hold`, the samples are drawn at once and kept. Otherwise each pass over them draws them anew."""
    return sample_screened(screened(sequences, request, threads), request, threads, hold)


def sample_screened(
    screening: Screening,
    request: Request,
    threads: int | None,
    hold: bool,
    backbone: list[int] | None = None,
    reading: Reading | None = None,
) -> Sampled:
    """With a `backbone`, the samples have those rows alone; `reading` may then give the frames of all rows."""
    given_tree = request.options.get("guide_tree")
    # A row on its own is paired with nothing, so where all are set aside the first can stand for the family.
    tree = None if given_tree is None else _guide_tree(given_tree, screening.sequences, screening.blocks or [[0]])
    if backbone:
        screening = screening.of_rows(backbone)
        reading = reading and reading.take(backbone)
    sequences = screening.sequences
    rows = screening.blocks or [[0]]
    if len(rows) > 1:  # a sample is one of each block
        request = replace(request, may_stop_early=False)
    blocks = [_draw(sequences.take(some), request, tree, threads, reading and reading.take(some)) for some in rows]
    parts = [
        (some, block.reading.with_copies(sequences.take(some), block.rows.tolist()))
        for some, block in zip(rows, blocks, strict=True)
        if block.reading
    ]
    if parts:
        reading = Reading.joined(sequences, request.genetic_code, parts)
    layout = AsideLayout((reading.regions if reading else sequences).lengths, rows)

    def drawn() -> Iterator[list[Batch]]:
        for cells in zip(*(block.cells() for block in blocks), strict=True):
            yield list(map(Batch.of, cells))

    # What is held is narrow: the columns of the rows set aside are added in each pass.
    held = list(drawn()) if hold else None
    complete = (lambda parts: reading.with_flanks(layout.sample(parts))) if reading else layout.sample
    batches = Replay(lambda: map(complete, held or drawn()))
    largest = blocks[rows.index(max(rows, key=len))]
    calibration = current_name(largest.kind, largest.draws.calibrated_as, largest.draws.language_model)
    provenance = Provenance(calibration, is_backbone=bool(backbone))
    if reading:
        provenance = reading.recorded_in(provenance)
    return Sampled(Samples(sequences, batches, provenance=provenance), largest.draws, screening, reading)


@one_blas_thread()
def sample_alignments(
    sequences: SequencesLike,
    count: int = 100,
    *,
    method: Method = DEFAULT_METHOD,
    guide_tree: "TreeLike | PathLike | None" = None,
    language_model: "PathLike" = AUTO,
    first: int = 1,
    codons: bool = False,
    genetic_code: int = 1,
    orient: bool = False,
    screen: bool = True,
    alphabet: AlphabetName | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> Samples:
    """Many plausible alignments, which carry the calibration of their confidence.

    Parameters
    ----------
    sequences
        `Sequences`, a dictionary from header to letters, or Biopython records.
    count
        How many to draw.
    method
        "tree" samples under a tree and an indel process, and suits close families. "posterior" draws from a trained
        network's pair posteriors, and suits distant ones. "auto" takes either or both.
    guide_tree
        For "tree" and "auto": a file, Newick text or a Biopython tree, whose topology is kept.
    language_model
        For distant proteins: a model's name or folder, or "none". "auto" takes the default one if it has been fetched.
    first
        The number of the first sample in the series that `seed` starts, so that jobs can share a run.
    codons
        Align coding DNA codon by codon, and keep the frame.
    genetic_code
        NCBI's number for it.
    orient
        Turn rows to the majority's strand and align them, and rotate circular ones to its origin.
    screen
        Set aside reversed, unrelated and empty rows and the like, with a warning: they are paired with nothing.
    alphabet
        "protein", "dna" or "rna". By default, told from the sequences.
    seed
        The same seed gives the same samples.
    threads
        By default, the CPUs that the job may use.

    Examples
    --------
    >>> family = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCHGWHEYC", "c": "MRWVCHEAGWHEYC"}
    >>> samples = pywa.sample_alignments(family, method="tree")
    >>> pywa.minrisk(pywa.build_dag(samples)).alignment.rows[1]
    'MKWVCH--GWHEYC'
    """
    choice(method, list(SAMPLERS), "a method")
    family, genetic_code = as_raw_input(sequences, flag(codons, "codons"), genetic_code)
    request = Request(
        method=method,
        count=whole_number(count, "count", least=1),
        first=whole_number(first, "first", least=1),
        codons=flag(codons, "codons"),
        genetic_code=genetic_code,
        alphabet=alphabet,
        seed=whole_number(seed, "seed", least=0),
        screen=flag(screen, "screen"),
        orient=flag(orient, "orient"),
        options={} if guide_tree is None else {"guide_tree": guide_tree},
        language_model=os.fspath(language_model),
    )
    return run_sampler(family, request, thread_count(threads)).samples
