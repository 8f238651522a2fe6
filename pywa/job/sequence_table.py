"""What the job has to say of each sequence, for sequences.tsv and the report."""

from pywa.confidence.assessment import Assessment
from pywa.io.tables import write_table
from pywa.report.page import Note
from pywa.samplers.sampling import Sampled

_HEADER = (*Note._fields, "length", "mean_confidence")


def notes_of(sampled: Sampled) -> list[Note]:
    """One for each row, with empty fields for an ordinary one."""
    frames = sampled.reading.notes if sampled.reading else {}
    screening = sampled.screening
    return [Note(name, *screening.remarks(row, frames.get(name))) for row, name in enumerate(screening.sequences.names)]


def write_sequence_table(path: str, sampled: Sampled, assessment: Assessment) -> None:
    lengths = sampled.screening.sequences.lengths.tolist()
    rows = zip(notes_of(sampled), lengths, assessment.sequence_rows(), strict=True)
    write_table(path, _HEADER, ((*note, length, row.mean_confidence) for note, length, row in rows))
