"""The job's filtered.fasta, and what it says of it."""

import logging
from typing import TYPE_CHECKING, Any

from pywa.coding.writing import summary_layout
from pywa.confidence.filtering import Filtered, filter_in_layout
from pywa.io.output import write_text
from pywa.io.writing import format_rows
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.report.page import Report
    from pywa.samplers.sampling import Sampled

log = logging.getLogger(__name__)

_FINDINGS = ("threshold", "unit", "residues", "masked", "doubtful", "unreadable", "left_out", "spared", "renamed")


def filtered_of(report: "Report", sampled: "Sampled | None", genetic_code: int, threshold: float | None) -> Filtered:
    reading = sampled.reading if sampled else None
    layout = summary_layout(report.assessment.alignment, reading, genetic_code) if report.codons else None
    return filter_in_layout(report.assessment, threshold, layout, genetic_code, report.alphabet.name)


def filtered_findings(filtered: Filtered) -> dict[str, Any]:
    """For summary.json."""
    return {name: getattr(filtered, name) for name in _FINDINGS}


def write_filtered(filtered: Filtered, path: str, format: str = "fasta", alphabet: str | None = None) -> None:
    rows = filtered.rows
    write_text(path, format_rows(Sequences.from_dict(rows), list(rows.values()), format, alphabet) if rows else "")
    log.info("%s %s", path, filtered.account)
    for caution in filtered.cautions:
        log.warning("%s %s", path, caution)
