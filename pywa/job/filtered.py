"""The job's filtered.fasta, and what it says of it."""

import logging
from typing import Any

from pywa.coding.writing import summary_layout
from pywa.confidence.filtering import Filtered, filter_in_layout
from pywa.io.output import write_text
from pywa.report.page import Report
from pywa.samplers.sampling import Sampled

log = logging.getLogger(__name__)


def filtered_of(report: Report, sampled: Sampled | None, genetic_code: int, threshold: float | None) -> Filtered:
    reading = sampled.reading if sampled else None
    layout = summary_layout(report.assessment.alignment, reading, genetic_code) if report.codons else None
    return filter_in_layout(report.assessment, threshold, layout, genetic_code, report.alphabet.name)


def filtered_findings(filtered: Filtered) -> dict[str, Any]:
    """For summary.json."""
    return {name: getattr(filtered, name) for name in ("threshold", "unit", "residues", "masked", "left_out")}


def write_filtered(filtered: Filtered, path: str) -> None:
    write_text(path, "".join(f">{name}\n{row}\n" for name, row in filtered.rows.items()))
    log.info("%s %s", path, filtered.account)
