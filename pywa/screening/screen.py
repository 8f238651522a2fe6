"""Decides which rows are aligned, with which, and on which strand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pywa.alphabet import ALPHABETS, Alphabet, alphabet_of
from pywa.pairs.choice import rna_log_odds
from pywa.screening import flags as known
from pywa.screening.flags import Flag, Note, flags_from_letters
from pywa.screening.homology import HomologyTest, Rows
from pywa.screening.similarity import CodedRows
from pywa.screening.unrelated import Unrelated, judge_unrelated
from pywa.sequences import Sequences, list_names

# Shorter rows say too little for a warning that they are not alike.
_LEAST_TO_WARN = 50

_COMPLEMENT = str.maketrans("ACGTURYKMBVDHacgturykmbvdh", "TGCAAYRMKVBHDtgcaayrmkvbhd")


@dataclass(frozen=True, eq=False)
class Screening:
    """`sequences` are all the rows, with any that were turned. Each of `blocks` is aligned on its own, and the rows
    that are in none are set aside. `flags` is by row, and `warnings` are about the family as a whole.
    """

    sequences: Sequences
    blocks: list[list[int]]
    flags: dict[int, Flag] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def skipped(cls, sequences: Sequences) -> "Screening":
        return cls(sequences, [list(range(len(sequences)))])

    @property
    def set_aside(self) -> list[int]:
        return [row for row, flag in self.flags.items() if flag not in known.STILL_ALIGNED]

    def of_rows(self, rows: list[int]) -> "Screening":
        """Of some rows that are aligned, each in its block."""
        place = {row: place for place, row in enumerate(rows)}
        blocks = ([place[row] for row in block if row in place] for block in self.blocks)
        return Screening(self.sequences.take(rows), [block for block in blocks if block])

    def remarks(self, row: int, of_frame: str | None) -> tuple[str, str]:
        """A row's flag and note, for a table. Both are empty for an ordinary row."""
        flag = self.flags.get(row)
        texts = [flag and flag.reason, of_frame]
        return flag.name if flag else "", "; ".join(text for text in texts if text)

    def notes(self, of_frames: Mapping[str, str]) -> list[Note]:
        """One for each row, with what was found of its reading frame too."""
        names = self.sequences.names
        return [Note(name, *self.remarks(row, of_frames.get(name))) for row, name in enumerate(names)]

    def messages(self) -> list[str]:
        """One for each kind of flag, with every row's name, and then the warnings."""
        names: dict[Flag, list[str]] = {}
        for row, flag in self.flags.items():
            names.setdefault(flag, []).append(self.sequences.names[row])
        lines = [f"{flag.name}: {list_names(some, most=len(some))}: {flag.reason}" for flag, some in names.items()]
        return lines + self.warnings


def reverse_complement(residues: str, alphabet: Alphabet) -> str:
    """With each letter's case. A row keeps its own spelling of T or U, and one with neither takes the alphabet's."""
    letters = residues.upper()
    has_u = letters.count("U") > letters.count("T") or ("T" not in letters and alphabet.name == "rna")
    turned = residues[::-1].translate(_COMPLEMENT)
    return turned.replace("T", "U").replace("t", "u") if has_u else turned


def _with_rows_turned(sequences: Sequences, flags: dict[int, Flag], alphabet_name: str) -> Sequences:
    if known.TURNED not in flags.values():
        return sequences
    alphabet = ALPHABETS[alphabet_name]
    rows = enumerate(sequences.residues)
    residues = (reverse_complement(own, alphabet) if flags.get(row) == known.TURNED else own for row, own in rows)
    return Sequences(sequences.headers, tuple(residues))


def _minority_strand(homology: HomologyTest, group: Rows, family: Rows) -> Rows:
    """On a tie the first row's strand stays, unless the group is outside the family and its other strand is liker."""
    differs = homology.turned[group] != homology.turned[group[0]]
    if 2 * differs.sum() != len(group):
        return group[differs if 2 * differs.sum() < len(group) else ~differs]
    if group is family or homology.is_too_diverse:
        return group[differs]
    most_are_turned = 2 * homology.turned[family].sum() > len(family)
    as_given = bool(homology.turned[group[0]]) != most_are_turned
    first_stays = homology.evidence(group, family, as_given) + 1 >= homology.evidence(group, family, not as_given)
    return group[differs if first_stays else ~differs]


def _warnings(homology: HomologyTest, unrelated: Unrelated, names: list[str]) -> list[str]:
    def listed(groups: list[Rows]) -> str:
        return "; ".join(list_names(names[row] for row in rows) for rows in groups)

    family = homology.groups()[0]
    warnings = []
    if unrelated.apart:
        warnings.append(
            f"these groups have nothing in common, as with fragments that do not overlap or with different genes, so "
            f"they stand side by side: {listed([family, *unrelated.apart])}. Add a full-length sequence that spans "
            "them, or split the file."
        )
    if kept := [rows for rows in unrelated.kept if homology.rows.known[rows].max() >= _LEAST_TO_WARN]:
        warnings.append(
            f"no similarity beyond chance joins {list_names(names[row] for rows in kept for row in rows)} to "
            f"{listed([family])}. They are aligned as distant relatives; check that they are, and that they overlap."
        )
    return warnings


def screen_rows(
    sequences: Sequences, alphabet_name: str | None = None, orient: bool = False, threads: int | None = 1
) -> Screening:
    """Find the rows that do not belong.

    Parameters
    ----------
    sequences
        One family.
    alphabet_name
        By default, told from the letters.
    orient
        Turn reversed rows to the majority's strand, instead of setting them aside.
    threads
        For a large family.

    Examples
    --------
    >>> gene = "ATGGCTAAGCTTCCGATTGACCAGGTTACAGAATCGCGTAACTGGCATTTC"
    >>> other_strand = gene[::-1].translate(str.maketrans("ACGT", "TGCA"))
    >>> found = screen_rows(Sequences.from_dict({"a": gene, "b": other_strand, "c": gene, "d": "NNNN"}))
    >>> found.blocks, [flag.name for flag in found.flags.values()]
    ([[0, 2]], ['reversed', 'unknown'])
    """
    flags = flags_from_letters(sequences, alphabet_name)
    readable = np.array([row for row in range(len(sequences)) if row not in flags], np.int64)
    if len(readable) < 2:
        return Screening(sequences, [readable.tolist()] if len(readable) else [], dict(sorted(flags.items())))
    family = sequences.take(readable) if flags else sequences
    alphabet = alphabet_of(family, alphabet_name)
    homology = HomologyTest(CodedRows(family, alphabet, threads))
    unrelated = judge_unrelated(homology, partial(rna_log_odds, family, alphabet_name))
    flags |= {int(readable[row]): flag for row, flag in unrelated.flags.items()}

    groups = homology.groups()
    for group in groups:
        reversed_rows = readable[_minority_strand(homology, group, groups[0])].tolist()
        flags |= dict.fromkeys(reversed_rows, known.TURNED if orient else known.REVERSED)
    sequences = _with_rows_turned(sequences, flags, alphabet.name)

    apart = [readable[rows].tolist() for rows in unrelated.apart]
    together = sorted(set(readable.tolist()).difference(*apart))
    aside = {row for row, flag in flags.items() if flag not in known.STILL_ALIGNED}
    blocks = sorted([row for row in block if row not in aside] for block in [together, *apart])
    warnings = _warnings(homology, unrelated, [sequences.names[row] for row in readable])
    return Screening(sequences, blocks, dict(sorted(flags.items())), warnings)


def screen_queries(family: Sequences, old: int, alphabet_name: str, orient: bool, threads: int | None = 1) -> Screening:
    """Of the rows after the first `old`. Those set the strand, however many of the others are on the other one."""
    sequences = family.take(range(old, len(family)))
    flags = flags_from_letters(family, alphabet_name)
    readable = np.array([row for row in range(len(family)) if row not in flags], np.int64)
    if len(readable) > 1:
        alphabet = alphabet_of(family, alphabet_name)
        homology = HomologyTest(CodedRows(family.take(readable) if flags else family, alphabet, threads))
        unrelated = judge_unrelated(homology, partial(rna_log_odds, family, alphabet_name))
        for group in homology.groups():
            is_old = readable[group] < old
            if not is_old.any():
                flags |= {int(readable[row]): unrelated.flags[row] for row in group.tolist() if row in unrelated.flags}
                continue
            old_are_turned = 2 * homology.turned[group[is_old]].sum() > is_old.sum()
            reversed_rows = readable[group[homology.turned[group] != old_are_turned]].tolist()
            flags |= dict.fromkeys(reversed_rows, known.TURNED if orient else known.REVERSED)
    flags = {row - old: flag for row, flag in sorted(flags.items()) if row >= old}
    screening = Screening(_with_rows_turned(sequences, flags, alphabet_name), [], flags)
    return replace(screening, blocks=[sorted(set(range(len(sequences))) - set(screening.set_aside))])


def oriented(sequences: Sequences, alphabet_name: str | None) -> Screening:
    """For an aligner that takes every row: reversed ones are turned, and nothing else is done."""
    found = screen_rows(sequences, alphabet_name, orient=True)
    turned = {row: flag for row, flag in found.flags.items() if flag == known.TURNED}
    return replace(Screening.skipped(found.sequences), flags=turned)
