"""Runs the steps of the job in order, and writes its files."""

import logging
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from pywa import __version__
from pywa.alphabet import alphabet_of
from pywa.confidence.summary import minrisk
from pywa.dag.decoding import default_loss
from pywa.dag.pooling import pool_and_compare
from pywa.errors import InputError
from pywa.job.analysis import Analysed, Analysis, analyse
from pywa.job.filtered import filtered_findings, filtered_of
from pywa.job.findings import findings_of, rounded
from pywa.job.inputs import what_was_given
from pywa.job.large import BackboneSize, LargeFamily, large_family
from pywa.job.outputs import Results, write_results
from pywa.job.sequence_table import notes_of
from pywa.job.tree import check_model, tree_findings, with_tree
from pywa.report.page import Report
from pywa.report.verdict import in_words
from pywa.samplers.sampling import Request, Sampled, sample_screened, screened
from pywa.screening.screen import Screening
from pywa.sequences import Sequences

log = logging.getLogger(__name__)

_BACKBONE_TREE = "trees here have only the backbone's sequences. For all, give filtered.fasta to a tree program."


@dataclass(frozen=True)
class Job:
    """`command` is the command line, for the report. `placed` names the files of `place_chunk`."""

    inputs: list[str]
    input_type: str
    request: Request
    analysis: Analysis
    command: str
    mask_stops: bool = False
    filter_threshold: float | None = None
    infer_tree: bool = False
    backbone: BackboneSize = "auto"
    placed: Sequence[str] = ()


def _screened(sequences: Sequences, job: Job, threads: int | None) -> tuple[Screening, LargeFamily | None]:
    request = job.request
    if job.infer_tree:
        check_model(job.analysis.model, sequences, request)
    kind = alphabet_of(sequences, request.alphabet).name
    log.info("the input is %d raw %s sequences; sampling %d alignments", len(sequences), kind, len(request.numbers))
    screening = screened(sequences, request, threads)
    for_tree = job.infer_tree or bool(job.analysis.trees)
    large = large_family(screening, request, job.backbone, for_tree, threads)
    if large and for_tree:
        screening.warnings.append(_BACKBONE_TREE)
        log.warning("%s", _BACKBONE_TREE)
    return screening, large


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
        "backbone": job.backbone,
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


def _with_own_tree(job: Job, report: Report, sampled: Sampled | None, is_large: bool, threads: int | None) -> Report:
    if not is_large:
        return with_tree(report, job.request, sampled, job.analysis.model, threads)
    assert report.dag
    of_backbone = replace(report, assessment=minrisk(report.dag).assessment)
    found = with_tree(of_backbone, job.request, sampled, job.analysis.model, threads)
    return replace(found, assessment=report.assessment)


def run_job(job: Job, folder: str, threads: int | None) -> dict[str, Any]:
    """Returns the content of summary.json, which is written last."""
    selection = job.analysis.selection
    given = what_was_given(job.inputs, job.input_type, selection)
    sampled = large = to_whole = None
    if isinstance(given, Sequences):
        screening, large = _screened(given, job, threads)
        sampled = large.sampled() if large else sample_screened(screening, job.request, threads, hold=True)
        given = [selection.apply(sampled.samples)]
        to_whole = partial(large.whole, sampled=sampled, placed=job.placed) if large else None
    else:
        log.info("the input is alignment samples")
    report, gain = analyse(given, job.analysis, job.command, threads, to_whole=to_whole)
    family = large.with_all_rows(sampled) if large and sampled else sampled
    if family:
        report = _with_sampling(report, job.request, family)
    if job.infer_tree:
        report = _with_own_tree(job, report, sampled, bool(large), threads)
    filtered = filtered_of(report, family, job.request.genetic_code, job.filter_threshold)
    report = replace(report, filtering=filtered.account)

    summary = _record(job, report, family) | rounded(findings_of(Analysed(report, gain), job.analysis.pairs))
    summary["filtered"] = filtered_findings(filtered)
    summary |= rounded(tree_findings(report)) | (large.findings() if large else {})
    code = job.request.genetic_code
    write_results(Results(report, filtered, sampled, family, summary), folder, code, job.mask_stops, threads)

    for warning in summary["warnings"]:
        if warning not in report.warnings:  # those have been given
            log.warning("%s", warning)
    log.info("%s. Open %s", in_words(report.assessment), os.path.join(folder, "report.html"))
    return summary


def place_chunk(job: Job, path: str, chunk: tuple[int, int], threads: int | None) -> None:
    """Each chunk samples the backbone again, which takes seconds. A family that needs none gets a file without rows."""
    from pywa.adding.addition import Newcomers
    from pywa.adding.storage import write_chunk

    options = job.analysis
    given = what_was_given(job.inputs, job.input_type, options.selection)
    if not isinstance(given, Sequences):
        raise InputError("--chunk places raw sequences, and the input is alignment samples. Leave it out.")
    _, large = _screened(given, job, threads)
    if not large:
        log.info("every row of this family is sampled, so there is nothing to place")
        write_chunk(path, None, Newcomers(given), chunk, threads)
        return
    sampled = large.sampled()
    dag, _ = pool_and_compare([options.selection.apply(sampled.samples)], options.pairs)
    backbone = minrisk(dag, options.loss, options.g, pairs=options.pairs, threads=threads).assessment
    write_chunk(path, large.target(backbone, sampled), large.newcomers, chunk, threads)
