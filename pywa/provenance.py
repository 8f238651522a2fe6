"""What pywa's samplers record about their samples, and the label that stores it in a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_BACKBONE = "-backbone"
_CODING = re.compile(r"(?:\.code(\d+))?(?:\.flanks(\d+)_(\d+))?$")


@dataclass(frozen=True)
class Provenance:
    """`calibration` names the model that turns the samples' marginals into confidence, such as "protein-tree-4".

    The samples of a backbone hold only some rows of their family. Coding samples keep the reading frame, and open
    and close with so many `flank_columns`. `codon_starts` has each row's codons by its name; it is not stored.
    """

    calibration: str
    is_backbone: bool = False
    is_coding: bool = False
    genetic_code: int = 1
    flank_columns: tuple[int, int] = (0, 0)
    codon_starts: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def from_label(cls, label: str | None) -> "Provenance | None":
        """Parse a stored label. Other programs' samples have none."""
        if label is None:
            return None
        name, code, before, after = _CODING.split(label, maxsplit=1)[:4]
        calibration, marks = re.subn(rf"{_BACKBONE}(?=-\d+$)", "", name)
        is_coding = label.startswith("codons-") or name != label
        return cls(calibration, bool(marks), is_coding, int(code or 1), (int(before or 0), int(after or 0)))

    @property
    def name(self) -> str:
        return re.sub(r"(?=-\d+$)", _BACKBONE, self.calibration) if self.is_backbone else self.calibration

    @property
    def label(self) -> str:
        """The `name`, with an unusual genetic code and any flanks, as in "codons-tree-4.code2.flanks28_44"."""
        code = f".code{self.genetic_code}" if self.genetic_code != 1 else ""
        return self.name + code + (".flanks{}_{}".format(*self.flank_columns) if any(self.flank_columns) else "")


class HasProvenance:
    """The shared properties of `Samples` and `Dag`."""

    provenance: Provenance | None

    @property
    def calibration(self) -> str | None:
        return self.provenance.calibration if self.provenance else None

    def genetic_code(self, given: int) -> int:
        """Return the given code unless it is the default, and otherwise the one that the samples were drawn under."""
        return self.provenance.genetic_code if self.provenance and given == 1 else given

    @property
    def is_backbone(self) -> bool:
        return bool(self.provenance and self.provenance.is_backbone)

    @property
    def is_coding(self) -> bool:
        return bool(self.provenance and self.provenance.is_coding)

    @property
    def stored_label(self) -> str | None:
        return self.provenance.label if self.provenance else None
