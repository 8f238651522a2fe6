"""An alignment that tree and selection programs can take as it is: what may mislead them is written as gaps."""

from dataclasses import dataclass

import numpy as np

from pywa.alignment import rows_of
from pywa.alphabet import DNA, AlphabetName, alphabet_of
from pywa.arguments import flag, instance, number
from pywa.coding.layout import Layout, layout_in_frame
from pywa.coding.writing import sure_stops
from pywa.confidence.assessment import Assessment
from pywa.confidence.trimming import passing
from pywa.errors import UsageError
from pywa.sequences import list_names

_GAP = ord("-")
_THRESHOLD = 0.5


@dataclass(frozen=True)
class Filtered:
    """An alignment without its doubtful residues.

    Attributes
    ----------
    rows
        From name to gapped row.
    residues
        How many the alignment had; with codons, how many codons.
    masked
        How many of those are not in `rows`.
    left_out
        The names of the sequences that are not in `rows`.
    """

    rows: dict[str, str]
    residues: int
    masked: int
    left_out: list[str]
    threshold: float
    unit: str

    @property
    def account(self) -> str:
        """What was masked, in words that follow the file's name."""
        text = f"lacks {self.masked:,} of {self.residues:,} {self.unit}s ({self.masked / max(self.residues, 1):.1%})"
        return text + (f", and leaves out {list_names(self.left_out)}" if self.left_out else "")


def filter_in_layout(
    assessment: Assessment, threshold: float | None, layout: Layout | None, genetic_code: int, alphabet: str | None
) -> Filtered:
    """With the `layout` of its codon columns, whole codons are kept or masked."""
    alignment = assessment.alignment
    alphabet_of(alignment.sequences, alphabet)
    threshold = _THRESHOLD if threshold is None else threshold
    is_kept = np.zeros(alignment.occupied.shape, bool)
    is_kept[alignment.occupied] = passing(assessment.residues, threshold, codons=False)
    letters = alignment.letters[:, :, None]
    if layout:
        letters = layout.letters(alignment).reshape(len(alignment), -1, 3)
        is_kept = layout.spread(is_kept, False).reshape(letters.shape).all(axis=2)
        is_kept &= ~sure_stops(genetic_code)[tuple(np.moveaxis(DNA.encode(letters), 2, 0))]
    has_partner: np.ndarray = is_kept[:, is_kept.sum(axis=0) > 1].sum(axis=1) > 0
    is_kept &= has_partner[:, None]
    table = np.where(is_kept[:, :, None], letters, np.uint8(_GAP))[:, is_kept.any(axis=0)]
    names = np.array(alignment.sequences.names, object)
    rows = dict(zip(names[has_partner].tolist(), rows_of(table[has_partner]), strict=True))
    residues = int((letters != _GAP).any(axis=2).sum())
    unit = "codon" if layout else "residue"
    return Filtered(rows, residues, residues - int(is_kept.sum()), names[~has_partner].tolist(), threshold, unit)


def filter_alignment(
    assessment: Assessment,
    threshold: float | None = None,
    *,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: AlphabetName | None = None,
) -> Filtered:
    """Make an alignment ready for a tree or selection program, as `pywa run` does for filtered.fasta.

    Parameters
    ----------
    assessment
        From `assess`.
    threshold
        Residues with less confidence become gaps. The default is stricter with `codons`.
    codons
        Keep or mask whole codons, and mask stops and partial codons.
    genetic_code
        NCBI's number for it.
    alphabet
        "protein", "dna" or "rna". By default, told from the letters.

    Examples
    --------
    >>> one, other = {"a": "ACGT", "b": "AC-T", "c": "ACGT"}, {"a": "ACGT", "b": "A-CT", "c": "ACGT"}
    >>> filtered = pywa.filter_alignment(pywa.assess(pywa.build_dag([one] * 9 + [other]), other), 0.4)
    >>> filtered.rows["b"], filtered.masked
    ('A--T', 1)
    """
    instance(assessment, Assessment, "assessment")
    if threshold is not None and not 0 <= number(threshold, "threshold") <= 1:
        raise UsageError(f"threshold must be from 0 to 1, not {threshold}.")
    layout = layout_in_frame(assessment.alignment, "the alignment", genetic_code) if flag(codons, "codons") else None
    return filter_in_layout(assessment, threshold, layout, genetic_code, alphabet)
