"""Runs the steps of the job in order, and writes its files."""

import json
import logging
import os
from dataclasses import asdict, dataclass, replace
from typing import Any

from pywa import __version__
from pywa.alphabet import alphabet_of
from pywa.coding.writing import write_codon_alignment, write_codon_samples
from pywa.confidence.assessment import RELIABLE
from pywa.dag.decoding import default_loss
from pywa.dag.storage import write_dag
from pywa.io.output import write_text
from pywa.io.tables import write_table
from pywa.io.writing import write_alignment, write_samples
from pywa.job.analysis import Analysis, analyse
from pywa.job.filtered import filtered_findings, filtered_of, write_filtered
from pywa.job.findings import findings_of, rounded
from pywa.job.inputs import what_was_given
from pywa.job.sequence_table import notes_of, write_sequence_table
from pywa.job.tree import TREE_FILES, check_model, tree_findings, with_tree, write_tree
from pywa.report.page import Report, write_page
from pywa.report.verdict import verdict_of
from pywa.samplers.sampling import Request, Sampled, run_sampler
from pywa.sequences import Sequences

log = logging.getLogger(__name__)

_ALWAYS = ("alignment.fasta", "filtered.fasta", "columns.tsv", "ensemble.dag", "summary.json", "report.html")
_FROM_SEQUENCES = ("samples.efa.gz", "sequences.tsv")
_FROM_TREES = ("topologies.tsv", "best.nwk")
OUTPUT_FILES = (*_ALWAYS, *_FROM_SEQUENCES, *dict.fromkeys(_FROM_TREES + TREE_FILES))


@dataclass(frozen=True)
class Job:
    """`command` is the command line, for the report."""

    inputs: list[str]
    input_type: str
    request: Request
    analysis: Analysis
    command: str
    mask_stops: bool = False
    filter_threshold: float | None = None
    infer_tree: bool = False


def _sampled(sequences: Sequences, request: Request, threads: int | None) -> Sampled:
    kind = alphabet_of(sequences, request.alphabet).name
    log.info("the input is %d raw %s sequences; sampling %d alignments", len(sequences), kind, len(request.numbers))
    return run_sampler(sequences, request, threads, hold=True)


def _with_sampling(report: Report, request: Request, sampled: Sampled) -> Report:
    notes = [note for note in notes_of(sampled) if note.note]
    sampler = rounded({"method": request.method, **sampled.draws.details})
    return replace(report, notes=notes, warnings=sampled.screening.warnings, sampler=sampler)


def _record(job: Job, report: Report, sampled: Sampled | None) -> dict[str, Any]:
    """What was asked for, as the first entries of summary.json."""
    assert report.dag
    request = job.request
    options = asdict(job.analysis) | {
        "loss": job.analysis.loss or default_loss(report.dag),
        "input_type": job.input_type,
        "samples": len(request.numbers),
        "method": request.method,
        "guide_tree": request.options.get("guide_tree"),
        "genetic_code": request.genetic_code,
        "screen": request.screen,
        "orient": request.orient,
        "infer_tree": job.infer_tree,
        "seed": request.seed,
    }
    record: dict[str, Any] = {
        "version": __version__,
        "inputs": job.inputs,
        "input_type": "sequences" if sampled else "samples",
        "options": options,
    }
    if sampled:
        record["sampler"] = report.sampler
        record["flagged"] = [note._asdict() for note in report.notes if note.flag]
    if sampled and sampled.reading and sampled.reading.notes:
        record["frames"] = sampled.reading.notes
    return record


def _write(job: Job, folder: str, report: Report, sampled: Sampled | None, summary: dict[str, Any]) -> None:
    assert report.dag
    os.makedirs(folder, exist_ok=True)
    paths = {name: os.path.join(folder, name) for name in OUTPUT_FILES}
    due = {_ALWAYS: True, _FROM_SEQUENCES: sampled, _FROM_TREES: report.trees, TREE_FILES: report.inferred}
    written = {name for names, is_due in due.items() if is_due for name in names}
    for name in OUTPUT_FILES:
        if name not in written and os.path.exists(paths[name]):
            log.warning("%s is left from an earlier run, and is not part of these results", paths[name])
    reading = sampled.reading if sampled else None
    if sampled and reading:
        write_codon_samples(sampled.samples, paths["samples.efa.gz"], reading)
    elif sampled:
        write_samples(sampled.samples, paths["samples.efa.gz"])
    if sampled:
        write_sequence_table(paths["sequences.tsv"], sampled, report.assessment)
    if report.trees:
        write_table(paths["topologies.tsv"], report.trees.topologies[0]._fields, report.trees.topologies)
    if report.trees and not report.inferred:
        write_text(paths["best.nwk"], report.trees.best_tree + "\n")
    write_tree(report, folder)
    if job.analysis.codons:
        code = job.request.genetic_code
        table = write_codon_alignment(report.assessment, paths["alignment.fasta"], reading, code, job.mask_stops)
    else:
        table = report.assessment.columns
        write_alignment(report.assessment.alignment, paths["alignment.fasta"])
    write_table(paths["columns.tsv"], table.HEADER, table.rows())
    write_dag(report.dag, paths["ensemble.dag"])
    write_page(report, paths["report.html"])
    write_text(paths["summary.json"], json.dumps(summary, indent=2) + "\n")


def run_job(job: Job, folder: str, threads: int | None) -> dict[str, Any]:
    """Returns the content of summary.json."""
    selection = job.analysis.selection
    given = what_was_given(job.inputs, job.input_type, selection)
    sampled = None
    if isinstance(given, Sequences):
        if job.infer_tree:
            check_model(job.analysis.model, given, job.request)
        sampled = _sampled(given, job.request, threads)
        given = [selection.apply(sampled.samples)]
    else:
        log.info("the input is alignment samples")
    analysed = analyse(given, job.analysis, job.command, threads)
    if sampled:
        analysed = analysed._replace(report=_with_sampling(analysed.report, job.request, sampled))
    if job.infer_tree:
        with_own_tree = with_tree(analysed.report, job.request, sampled, job.analysis.model, threads)
        analysed = analysed._replace(report=with_own_tree)
    filtered = filtered_of(analysed.report, sampled, job.request.genetic_code, job.filter_threshold)
    analysed = analysed._replace(report=replace(analysed.report, filtering=filtered.account))
    summary = _record(job, analysed.report, sampled) | rounded(findings_of(analysed, job.analysis.pairs))
    summary["filtered"] = filtered_findings(filtered)
    summary |= rounded(tree_findings(analysed.report))
    _write(job, folder, analysed.report, sampled, summary)
    write_filtered(filtered, os.path.join(folder, "filtered.fasta"))

    for warning in summary["warnings"]:
        if warning not in analysed.report.warnings:  # those have been given
            log.warning("%s", warning)
    verdict = verdict_of(analysed.report.assessment)
    reliable = f"{verdict.reliable} of {verdict.shared} columns have confidence {RELIABLE} or more"
    single = f", besides {verdict.single} of a single residue" if verdict.single else ""
    log.info("%s%s. Open %s", reliable, single, os.path.join(folder, "report.html"))
    return summary
