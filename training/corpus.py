"""The families that the sampler's settings and its calibration are fitted on, and where the steps keep their work."""

import shutil
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pywa
from benchmarks.families import QUICK_CELLS, Family, families_in
from benchmarks.subsets import rfam
from pywa.alphabet import Alphabet
from pywa.pairs.language.head import language_network
from pywa.pairs.language.store import chosen_model
from pywa.pairs.language.table import DEFAULT_MODEL
from pywa.pairs.neural.network import PairNetwork, read_network
from training.holdout import Role, read_holdout

_STRUCTURAL = ("homstrad", "sabre", "balibase")
# Whole Rfam seeds stand for the sizes, and the predicted structures, that the ten-row families lack.
_EVERY_WHOLE_SEED = 12
_SIMULATED_PROTEINS = ("protein", "plain-protein", "untidy-protein", "codons")
_EVERY_WITH_MODEL = 7


def is_slow(language_model: str | None) -> bool:
    return language_model not in (None, DEFAULT_MODEL)


@dataclass(frozen=True)
class Corpus:
    data: Path
    work: Path

    @cached_property
    def _roles(self) -> dict[Family, Role]:
        return read_holdout(self.data, self.work)

    def references(self, folder: str, role: Role) -> list[Family]:
        return [family for family, own in self._roles.items() if own == role and family.path.parent.name == folder]

    def ten_row_rnas(self, role: Role) -> list[Family]:
        folder = self.work / "rfam10"
        if not folder.exists():
            partial = folder.with_suffix(".part")
            partial.mkdir(exist_ok=True)
            for family, rows in rfam(self.data / "rfam"):
                pywa.write_alignment(rows, partial / family.path.name)
            shutil.copy(self.data / "rfam" / "index.tsv", partial)  # for the clans
            partial.rename(folder)
        names = {family.path.name for family in self.references("rfam", role)}
        return [family for family in families_in(folder) if family.path.name in names]

    def structural(self) -> list[Family]:
        """No relative of these was learnt from by the judged networks."""
        proteins = [family for folder in _STRUCTURAL for family in self.references(folder, "judged")]
        return proteins + self.ten_row_rnas("judged") + self.references("rfam", "judged")[::_EVERY_WHOLE_SEED]

    def distant_proteins(self, language_model: str | None) -> list[Family]:
        """Return the judged proteins, with their relatives unless the model is too slow for so many.

        The judged networks have learnt from none of these.
        """
        judged = [family for folder in _STRUCTURAL for family in self.references(folder, "judged")]
        if is_slow(language_model):
            return judged
        return judged + [family for folder in _STRUCTURAL for family in self.references(folder, "related")]

    def simulated_proteins(self, language_model: str | None) -> list[Family]:
        """Return only some of each kind, where every sequence costs a pass through a language model."""
        every = _EVERY_WITH_MODEL if language_model else 1
        some = (family for kind in _SIMULATED_PROTEINS for family in self.simulated(kind)[::every])
        return [family for family in some if family.cells <= QUICK_CELLS]

    def simulated(self, kind: str = "*") -> list[Family]:
        return [family for folder in sorted((self.work / "simulated").glob(kind)) for family in families_in(folder)]

    def judged_network(self, alphabet: Alphabet, language_model: str | None = None) -> PairNetwork:
        if language_model:
            return language_network(chosen_model(language_model), self.work / "heads" / "judged")
        return read_network(self.work / "judged" / f"{alphabet.name}.npz")
