"""The job's files."""

import json
import logging
import os
from dataclasses import dataclass
from typing import Any

from pywa.coding.writing import write_codon_alignment, write_codon_samples
from pywa.confidence.filtering import Filtered
from pywa.dag.storage import write_dag
from pywa.io.output import write_text
from pywa.io.tables import write_table
from pywa.io.writing import write_alignment, write_samples
from pywa.job.filtered import write_filtered
from pywa.job.sequence_table import write_sequence_table
from pywa.job.tree import TREE_FILES, write_tree
from pywa.report.page import Report, write_page
from pywa.resources import thread_each
from pywa.samplers.sampling import Sampled

log = logging.getLogger(__name__)

_ALWAYS = ("alignment.fasta", "filtered.fasta", "columns.tsv", "ensemble.dag", "summary.json", "report.html")
_FROM_SEQUENCES = ("samples.efa.gz", "sequences.tsv")
_FROM_TREES = ("topologies.tsv", "best.nwk")
OUTPUT_FILES = (*_ALWAYS, *_FROM_SEQUENCES, *dict.fromkeys(_FROM_TREES + TREE_FILES))


@dataclass(frozen=True, eq=False)
class Results:
    """`family` has the flags and frames of all rows. It differs from `sampled` only where that is a backbone."""

    report: Report
    filtered: Filtered
    sampled: Sampled | None
    family: Sampled | None
    summary: dict[str, Any]


def _warn_of_leftovers(results: Results, paths: dict[str, str]) -> None:
    report = results.report
    due = {_ALWAYS: True, _FROM_SEQUENCES: results.sampled, _FROM_TREES: report.trees, TREE_FILES: report.inferred}
    written = {name for names, is_due in due.items() if is_due for name in names}
    for name in OUTPUT_FILES:
        if name not in written and os.path.exists(paths[name]):
            log.warning("%s is left from an earlier run, and is not part of these results", paths[name])


def _write_ensemble(results: Results, paths: dict[str, str]) -> None:
    """These say nothing, so they can be written beside the rest and leave the messages in order."""
    report, sampled = results.report, results.sampled
    assert report.dag
    if sampled and sampled.reading:
        write_codon_samples(sampled.samples, paths["samples.efa.gz"], sampled.reading)
    elif sampled:
        write_samples(sampled.samples, paths["samples.efa.gz"])
    if results.family:
        write_sequence_table(paths["sequences.tsv"], results.family, report.assessment)
    write_dag(report.dag, paths["ensemble.dag"])
    write_page(report, paths["report.html"])


def write_results(results: Results, folder: str, genetic_code: int, mask_stops: bool, threads: int | None) -> None:
    """summary.json comes last."""
    report = results.report
    os.makedirs(folder, exist_ok=True)
    paths = {name: os.path.join(folder, name) for name in OUTPUT_FILES}
    _warn_of_leftovers(results, paths)
    if report.trees:
        write_table(paths["topologies.tsv"], report.trees.topologies[0]._fields, report.trees.topologies)
    if report.trees and not report.inferred:
        write_text(paths["best.nwk"], report.trees.best_tree + "\n")
    write_tree(report, folder)

    def write_alignments() -> None:
        path = paths["alignment.fasta"]
        if report.codons:
            reading = results.family.reading if results.family else None
            table = write_codon_alignment(report.assessment, path, reading, genetic_code, mask_stops)
        else:
            table = report.assessment.columns
            write_alignment(report.assessment.alignment, path)
        write_table(paths["columns.tsv"], table.HEADER, table.rows())
        write_filtered(results.filtered, paths["filtered.fasta"])

    # Only a large family's files take long enough to be worth two threads.
    is_large = results.family is not results.sampled
    thread_each(
        lambda write: write(), [write_alignments, lambda: _write_ensemble(results, paths)], threads if is_large else 1
    )
    write_text(paths["summary.json"], json.dumps(results.summary, indent=2) + "\n")
