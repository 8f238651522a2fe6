"""From sequences to samples, by any sampler in the table."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pywa.alphabet import AlphabetName
from pywa.arguments import choice, flag, thread_count, whole_number
from pywa.coding.frames import Reading, to_align
from pywa.confidence.calibration import current_name
from pywa.errors import UsageError
from pywa.samplers.table import DEFAULT_METHOD, SAMPLERS, Method, methods_with
from pywa.samplers.task import Coding, Draws, Task
from pywa.samples import Batch, Replay, Samples
from pywa.sequences import Sequences, SequencesLike, as_sequences

if TYPE_CHECKING:
    from pywa.io.source import PathLike
    from pywa.phylo.newick import TreeLike
    from pywa.phylo.tree import Tree


@dataclass(frozen=True)
class Request:
    """All that decides the samples of a family. `options` holds those of the sampler's own that were set."""

    method: Method = DEFAULT_METHOD
    count: int | None = None
    first: int = 1
    codons: bool = False
    genetic_code: int = 1
    alphabet: AlphabetName | None = None
    seed: int = 1
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for option in self.options:
            if option not in SAMPLERS[self.method].options:
                raise UsageError(f"--{option.replace('_', '-')} needs --method {' or '.join(methods_with(option))}")

    @property
    def numbers(self) -> range:
        return range(self.first - 1, self.first - 1 + (self.count or SAMPLERS[self.method].default_count))


@dataclass(frozen=True, eq=False)
class Sampled:
    samples: Samples
    draws: Draws
    reading: Reading | None = None


def _one_tree(tree: "TreeLike | PathLike", sequences: Sequences) -> "Tree":
    from pywa.phylo.newick import as_trees, read_trees

    is_newick = isinstance(tree, str) and tree.lstrip().startswith("(") and not os.path.exists(tree)
    if isinstance(tree, str | os.PathLike) and not is_newick:
        return read_trees(tree, sequences, max_trees=1)[0]
    return as_trees([tree], sequences)[0]


def run_sampler(sequences: Sequences, request: Request, threads: int | None) -> Sampled:
    aligned, alphabet, reading = to_align(sequences, request.alphabet, request.codons, request.genetic_code, threads)
    options = dict(request.options)
    if "guide_tree" in options:
        options["guide_tree"] = _one_tree(options["guide_tree"], sequences)
    coding = Coding(reading.bases, request.genetic_code) if reading else None
    task = Task(aligned, alphabet, coding, request.numbers, request.seed, threads, options)
    draws: Draws = import_module(SAMPLERS[request.method].module).draw(task)

    def batches() -> Iterator[Batch]:
        for alignment in draws.alignments():
            yield Batch.of((reading.expanded(alignment) if reading else alignment).occupied)

    calibration = current_name("codons" if coding else alphabet.name, draws.calibrated_as)
    return Sampled(Samples(sequences, Replay(batches), calibration=calibration), draws, reading)


def sample_alignments(
    sequences: SequencesLike,
    count: int = 100,
    *,
    method: Method = DEFAULT_METHOD,
    guide_tree: "TreeLike | PathLike | None" = None,
    first: int = 1,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: AlphabetName | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> Samples:
    """Many plausible alignments, which carry the calibration of their confidence.

    Args:
        sequences: `Sequences`, a dictionary from header to letters, or Biopython records.
        count: How many to draw.
        method: "tree" samples under a tree and an indel process, and suits close families. "posterior" draws from a
            trained network's pair posteriors, and suits distant ones. "auto" takes either or both.
        guide_tree: For "tree" and "auto": a file, Newick text or a Biopython tree, whose topology is kept.
        first: The number of the first sample in the series that `seed` starts, so that jobs can share a run.
        codons: Align coding DNA codon by codon, and keep the frame.
        genetic_code: NCBI's number for it.
        alphabet: "protein", "dna" or "rna". By default, told from the letters.
        seed: The same seed gives the same samples.
        threads: By default, the CPUs that the job may use.

    >>> family = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCHGWHEYC", "c": "MRWVCHEAGWHEYC"}
    >>> samples = pywa.sample_alignments(family, method="tree")
    >>> pywa.minrisk(pywa.build_dag(samples)).alignment.rows[1]
    'MKWVCH--GWHEYC'
    """
    choice(method, list(SAMPLERS), "a method")
    request = Request(
        method=method,
        count=whole_number(count, "count", least=1),
        first=whole_number(first, "first", least=1),
        codons=flag(codons, "codons"),
        genetic_code=genetic_code,
        alphabet=alphabet,
        seed=whole_number(seed, "seed", least=0),
        options={} if guide_tree is None else {"guide_tree": guide_tree},
    )
    return run_sampler(as_sequences(sequences), request, thread_count(threads)).samples
