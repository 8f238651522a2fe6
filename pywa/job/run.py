"""The whole job of `pywa run`: from input files to a folder of results."""

import json
import logging
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from pywa import __version__
from pywa.accuracy.scores import Accuracy, Reference
from pywa.alphabet import alphabet_of
from pywa.confidence.assessment import RELIABLE, assess
from pywa.confidence.summary import minrisk
from pywa.dag.convergence import Convergence
from pywa.dag.decoding import Loss, default_loss
from pywa.dag.graph import Dag
from pywa.dag.paths import dag_size
from pywa.dag.pooling import Part, open_parts, part_from, pool_and_compare
from pywa.dag.storage import write_dag
from pywa.errors import UsageError
from pywa.io.container import is_container
from pywa.io.output import write_text
from pywa.io.reading import expand, read_alignment, read_sequences
from pywa.io.selection import Selection
from pywa.io.source import TextStream, label_of, open_bytes
from pywa.io.tables import write_table
from pywa.io.text import TextFile
from pywa.io.writing import write_alignment, write_samples
from pywa.report.page import Report, write_page
from pywa.samples import Samples
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.phylo.marginals import TreeMarginals

log = logging.getLogger(__name__)

_ALWAYS = ("alignment.fasta", "columns.tsv", "ensemble.dag", "summary.json", "report.html")
_SAMPLES, _TREES = "samples.efa.gz", ("topologies.tsv", "best.nwk")
OUTPUT_FILES = (*_ALWAYS, _SAMPLES, *_TREES)


@dataclass(frozen=True)
class Analysis:
    """The options that decide what is made of the samples."""

    burn_in: float
    thin: int
    max_samples: int | None
    alphabet: str | None
    loss: Loss | None
    g: float
    pairs: bool
    trees: list[str] | None
    tree_burn_in: float
    tree_thin: int
    max_trees: int | None
    model: str | None
    average: str
    optimize_lengths: bool
    reference: str | None
    codons: bool

    @property
    def selection(self) -> Selection:
        return Selection(self.burn_in, self.thin, self.max_samples)


@dataclass(frozen=True)
class Job(Analysis):
    """With those that decide the samples themselves."""

    input_type: str
    samples: int
    genetic_code: int
    seed: int


def _tree_marginals(dag: Dag, options: Analysis, threads: int | None) -> "TreeMarginals | None":
    if not options.trees:
        return None
    from pywa.phylo.marginals import tree_marginals
    from pywa.phylo.newick import read_trees

    selection: dict[str, Any] = {
        "burn_in": options.tree_burn_in,
        "thin": options.tree_thin,
        "max_trees": options.max_trees,
    }
    return tree_marginals(
        dag,
        read_trees(options.trees, dag.sequences, **selection),
        options.model,
        average=options.average,
        pairs=options.pairs,
        optimize_lengths=options.optimize_lengths,
        alphabet=options.alphabet,
        threads=threads,
    )


def analyse(
    parts: Iterable[Part], options: Analysis, command: str, threads: int | None, alignment: str | None = None
) -> tuple[Report, float | None]:
    """The report on the summary alignment, with its gain; or on the alignment in a given file."""
    reference = Reference(read_alignment(options.reference), options.reference) if options.reference else None
    dag, convergence = pool_and_compare(parts, options.pairs)
    if alignment:
        given = read_alignment(alignment).matched_to(dag.sequences, alignment, "the samples")
        assessment, gain = assess(dag, given), None
    else:
        summary = minrisk(dag, options.loss, options.g, pairs=options.pairs, threads=threads)
        assessment, gain = summary.assessment, summary.gain
    if options.codons:
        from pywa.confidence.trimming import require_whole_codons

        require_whole_codons(assessment.alignment, alignment or "the summary alignment")
    accuracy = Accuracy(*reference.score([assessment.alignment])[0].tolist()) if reference else None
    alphabet, trees = alphabet_of(dag.sequences, options.alphabet), _tree_marginals(dag, options, threads)
    return Report(assessment, alphabet, command, dag, convergence, trees, accuracy, options.codons), gain


def _what_was_given(inputs: list[str], job: Job) -> Sequences | Iterable[Part]:
    files = expand(inputs)
    if job.input_type == "sequences":
        if len(files) > 1:
            raise UsageError("the sequences of a family must be in one file. For many families, use the pipeline")
        return read_sequences(files[0])
    if job.input_type == "samples" or len(files) > 1:
        return open_parts(files, job.selection)
    source, label = open_bytes(files[0]), label_of(files[0])
    if is_container(source):
        return [part_from(source, label, job.selection)]
    file = TextFile(TextStream(source, label))
    return file.template.sequences if file.holds_raw_sequences else [job.selection.apply(file.samples())]


def _sampled(sequences: Sequences, job: Job, threads: int | None) -> Samples:
    from pywa.samplers.posterior.sampler import sample_alignments

    kind = alphabet_of(sequences, job.alphabet).name
    log.info("the input is %d raw %s sequences; sampling %d alignments", len(sequences), kind, job.samples)
    samples = sample_alignments(
        sequences,
        job.samples,
        codons=job.codons,
        genetic_code=job.genetic_code,
        alphabet=job.alphabet,
        seed=job.seed,
        threads=threads,
    )
    return replace(samples, batches=list(samples.batches))


def _warnings(dag: Dag, convergence: Convergence | None) -> list[str]:
    if dag.sample_count == 1:
        return [
            "one alignment shows no uncertainty, so every confidence is 1. To realign it, use --input-type sequences."
        ]
    if convergence is None or convergence.converged:
        return []
    return [
        f"the {convergence.between} disagree: a column's marginal differs by {convergence.max_difference:.2f} "
        f"between them (the limit is {convergence.threshold:.2f}). Draw more samples, or raise --burn-in."
    ]


def _findings(report: Report, gain: float | None, pairs: bool) -> dict[str, Any]:
    assert report.dag
    confidence = report.assessment.columns.confidence
    findings = {
        "alphabet": report.alphabet.name,
        "calibration": report.dag.calibration,
        "dag": dag_size(report.dag, pairs),
        "alignment": {
            "columns": len(confidence),
            "gain": gain,
            "mean_confidence": float(confidence.mean()) if len(confidence) else None,
            "reliable_columns": int((confidence >= RELIABLE).sum()),
            "outliers": [name for name, *_, is_outlier in report.assessment.sequence_rows() if is_outlier],
        },
        "convergence": report.convergence and asdict(report.convergence),
        "warnings": _warnings(report.dag, report.convergence),
    }
    if report.accuracy:
        findings["accuracy"] = report.accuracy._asdict()
    if report.trees:
        findings["trees"] = {
            "model": report.trees.model,
            "trees": len(report.trees.trees),
            "topologies": len(report.trees.topologies),
            "best_posterior": report.trees.topologies[0].posterior,
            "best_tree": report.trees.best_tree,
        }
    # Ten digits, as in the tables: the rest differ between builds of the linear algebra library.
    return dict(json.loads(json.dumps(findings), parse_float=lambda text: float(f"{float(text):.10g}")))


def run_job(inputs: list[str], folder: str, job: Job, command: str, threads: int | None) -> None:
    given = _what_was_given(inputs, job)
    samples = _sampled(given, job, threads) if isinstance(given, Sequences) else None
    if not samples:
        log.info("the input is alignment samples")
    parts: Any = [job.selection.apply(samples)] if samples else given
    report, gain = analyse(parts, job, command, threads)
    assert report.dag
    job = replace(job, loss=job.loss or default_loss(report.dag))
    record = {
        "version": __version__,
        "inputs": inputs,
        "input_type": "sequences" if samples else "samples",
        "options": asdict(job),
    }
    findings, table = _findings(report, gain, job.pairs), report.assessment.columns

    os.makedirs(folder, exist_ok=True)
    paths = {name: os.path.join(folder, name) for name in OUTPUT_FILES}
    for name in [*([] if samples else [_SAMPLES]), *([] if report.trees else _TREES)]:
        if os.path.exists(paths[name]):
            log.warning("%s is left from an earlier run, and is not part of these results", paths[name])
    if samples:
        write_samples(samples, paths[_SAMPLES])
    if report.trees:
        write_table(paths["topologies.tsv"], report.trees.topologies[0]._fields, report.trees.topologies)
        write_text(paths["best.nwk"], report.trees.best_tree + "\n")
    write_alignment(report.assessment.alignment, paths["alignment.fasta"])
    write_table(paths["columns.tsv"], table.HEADER, table.rows())
    write_dag(report.dag, paths["ensemble.dag"])
    write_page(report, paths["report.html"])
    write_text(paths["summary.json"], json.dumps(record | findings, indent=2) + "\n")
    for warning in findings["warnings"]:
        log.warning("%s", warning)
    reliable, width = (findings["alignment"][key] for key in ("reliable_columns", "columns"))
    log.info("%d of %d columns have confidence %.1f or more. Open %s", reliable, width, RELIABLE, paths["report.html"])
