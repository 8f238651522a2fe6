"""What pywa's samplers record about their samples, and the label that stores it in a file."""

import re
from dataclasses import dataclass

_BACKBONE = "-backbone"


@dataclass(frozen=True)
class Provenance:
    """`calibration` names the model that turns the samples' marginals into confidence, such as "protein-tree-3".

    The samples of a backbone hold only some rows of their family. Coding samples keep the reading frame.
    """

    calibration: str
    is_backbone: bool = False
    is_coding: bool = False

    @classmethod
    def from_label(cls, label: str | None) -> "Provenance | None":
        """Parse a stored label. Other programs' samples have none."""
        if label is None:
            return None
        calibration, marks = re.subn(rf"{_BACKBONE}(?=-\d+$)", "", label)
        return cls(calibration, is_backbone=bool(marks), is_coding=label.startswith("codons-"))

    @property
    def label(self) -> str:
        return re.sub(r"(?=-\d+$)", _BACKBONE, self.calibration) if self.is_backbone else self.calibration


class HasProvenance:
    """The shared properties of `Samples` and `Dag`."""

    provenance: Provenance | None

    @property
    def calibration(self) -> str | None:
        return self.provenance.calibration if self.provenance else None

    @property
    def is_backbone(self) -> bool:
        return bool(self.provenance and self.provenance.is_backbone)

    @property
    def is_coding(self) -> bool:
        return bool(self.provenance and self.provenance.is_coding)

    @property
    def stored_label(self) -> str | None:
        return self.provenance.label if self.provenance else None
