"""Samples of reference families by each method, kept in a folder, since drawing them is most of a fit's time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

import pywa
from benchmarks.families import Family
from pywa.codons import translate
from pywa.io.formats.cols import write_cols
from pywa.io.output import open_output
from pywa.pairs.choice import model_alphabet
from pywa.pairs.copies import distinct_rows, representatives
from pywa.pairs.language.table import NONE
from pywa.samplers.auto import QUARTERS, Depth, interleaved, posterior_quarters
from pywa.samplers.posterior import sampler as posterior
from pywa.samplers.table import SAMPLERS, Method
from pywa.samplers.task import Coding, Task
from pywa.samplers.tree.sampler import TreeSampler
from pywa.samplers.tree.start import Start
from pywa.samples import as_samples
from training.corpus import Corpus

COUNT = 100
# Past this, the posterior method is too slow to fit on.
MOST_POSTERIOR_SEQUENCES = 100
# The matrix method's default chain is 45 times as long, which thousands of families cannot afford.
_SHORT_CHAIN = {"warm_up": 60}


def is_coding(family: Family) -> bool:
    return "codon" in family.path.parent.name


def _distinct(family: Family) -> NDArray[np.int64]:
    return distinct_rows(representatives(family.sequences))[0]


def reference_of(family: Family) -> pywa.Alignment:
    """Return the rows that the calibration is given, one of each crowd or set of copies. Codons are translated."""
    reference = family.reference[_distinct(family)]
    if not is_coding(family):
        return reference
    proteins = pywa.Sequences(reference.sequences.headers, tuple(map(translate, reference.sequences.residues)))
    return pywa.Alignment(proteins, reference.occupied[:, ::3])


@dataclass(frozen=True)
class Ensembles:
    """One family's samples. The posterior method's come from the judged networks, or from this model's judged head."""

    family: Family
    corpus: Corpus
    language_model: str | None = None

    @cached_property
    def task(self) -> Task:
        family = self.family
        distinct = family.sequences.take(_distinct(family))
        sequences = reference_of(family).sequences if is_coding(family) else distinct
        coding = Coding(distinct, 1) if is_coding(family) else None
        alphabet, model = model_alphabet(sequences), self.language_model or NONE
        return Task(sequences, alphabet, coding, range(COUNT), seed=1, threads=1, language_model=model)

    @cached_property
    def first_alignment(self) -> pywa.Alignment:
        return Start(self.task.sequences, self.task.alphabet, 1).first_alignment

    @cached_property
    def depth(self) -> Depth:
        return Depth.of(self.first_alignment, self.task.alphabet)

    @property
    def quarters(self) -> int:
        """The posterior method's share of the samples under the auto method."""
        return posterior_quarters(self.depth, self.task.alphabet, bool(self.language_model))

    def _drawn(self, method: Method, may_stop_early: bool) -> Iterable[pywa.Alignment]:
        if method == "posterior":
            network = self.corpus.judged_network(self.task.alphabet, self.language_model)
            return posterior.draw(self.task, network).alignments()
        task = replace(self.task, options=_SHORT_CHAIN if method == "matrix" else {}, may_stop_early=may_stop_early)
        return import_module(SAMPLERS[method].module).draw(task).alignments()

    def _stored(self, folder: str, draw: Callable[[], Iterable[pywa.Alignment]]) -> list[pywa.Alignment]:
        path = self.corpus.work / "samples" / folder / self.family.path.parent.name / f"{self.family.path.stem}.cols"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with open_output(path) as stream:
                write_cols(as_samples(draw(), keep_provenance=False), stream)
        return list(pywa.read_samples(path))

    @property
    def _posterior_folder(self) -> str:
        return f"posterior-{self.language_model}" if self.language_model else "posterior"

    def samples(self, method: Method, may_stop_early: bool = False) -> list[pywa.Alignment]:
        folder = self._posterior_folder if method == "posterior" else f"{method}-enough" if may_stop_early else method
        return self._stored(folder, lambda: self._drawn(method, may_stop_early))

    def pooled(self, quarters: int) -> list[pywa.Alignment]:
        """Return the samples that the auto method would draw with this share of posterior ones."""
        if not quarters:
            return self.samples("tree", may_stop_early=True)
        by_posterior = self.samples("posterior")
        if quarters == QUARTERS:
            return by_posterior

        def from_posterior() -> Iterable[pywa.Alignment]:
            start = Start(self.task.sequences, self.task.alphabet, 1)
            return TreeSampler(self.task, start, by_posterior.__getitem__).alignments(range(COUNT - COUNT // QUARTERS))

        return mixed(self._stored(f"tree-from-{self._posterior_folder}", from_posterior), by_posterior, quarters)

    def by_auto(self) -> list[pywa.Alignment]:
        return self.pooled(self.quarters)


def mixed(by_tree: list[pywa.Alignment], by_posterior: list[pywa.Alignment], quarters: int) -> list[pywa.Alignment]:
    """As the auto method pools them."""
    return list(interleaved(range(COUNT), quarters, iter(by_tree), iter(by_posterior)))
