"""Decides which rows are aligned, with which, and on which strand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pywa.alphabet import ALPHABETS, Alphabet, alphabet_of
from pywa.errors import InputError
from pywa.pairs.choice import rna_log_odds
from pywa.screening import flags as known
from pywa.screening.flags import Flag, Note, flags_from_letters
from pywa.screening.homology import HomologyTest, Rows
from pywa.screening.rotation import find_rotations
from pywa.screening.similarity import CodedRows
from pywa.screening.unrelated import Unrelated, judge_unrelated
from pywa.sequences import Sequences, list_names

# Shorter rows say too little for a warning that they are not alike.
_LEAST_TO_WARN = 50

_COMPLEMENT = str.maketrans("ACGTURYKMBVDHacgturykmbvdh", "TGCAAYRMKVBHDtgcaayrmkvbhd")


@dataclass(frozen=True, eq=False)
class Screening:
    """`sequences` are all the rows, with any that were oriented. Each of `blocks` is aligned on its own, and the rows
    that are in none are set aside. `flags` is by row, and `warnings` are about the family as a whole. The
    `unlinked` rows are aligned with the family, though nothing shows that they are its homologs.
    """

    sequences: Sequences
    blocks: list[list[int]]
    flags: dict[int, Flag] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    unlinked: list[int] = field(default_factory=list)

    @classmethod
    def skipped(cls, sequences: Sequences) -> "Screening":
        return cls(sequences, [list(range(len(sequences)))])

    @property
    def set_aside(self) -> list[int]:
        return [row for row, flag in self.flags.items() if not flag.is_aligned]

    def of_rows(self, rows: list[int]) -> "Screening":
        """Return the screening of some rows that are aligned, each in its block."""
        place = {row: place for place, row in enumerate(rows)}
        blocks = ([place[row] for row in block if row in place] for block in self.blocks)
        return Screening(self.sequences.take(rows), [block for block in blocks if block])

    def with_copies(self, sequences: Sequences, rows: list[int], alphabet_name: str | None) -> "Screening":
        """Return the screening of `sequences`, each of which is a copy of one of the `rows` here as it was given."""
        if len(sequences) == len(self.sequences):
            return self

        def copies_of(some: list[int]) -> list[int]:
            return np.flatnonzero(np.isin(rows, some)).tolist()

        flags = {copy: self.flags[row] for copy, row in enumerate(rows) if row in self.flags}
        oriented = _with_rows_oriented(sequences, flags, alphabet_of(self.sequences, alphabet_name).name)
        return Screening(oriented, list(map(copies_of, self.blocks)), flags, self.warnings, copies_of(self.unlinked))

    def remarks(self, row: int, of_frame: str | None) -> tuple[str, str]:
        """Return a row's flag and note, for a table. Both are empty for an ordinary row."""
        flag = self.flags.get(row)
        texts = [flag and flag.reason, of_frame]
        return flag.name if flag else "", "; ".join(text for text in texts if text)

    def notes(self, of_frames: Mapping[str, str]) -> list[Note]:
        """Return a note for each row, with what was found of its reading frame too."""
        names = self.sequences.names
        return [Note(name, *self.remarks(row, of_frames.get(name))) for row, name in enumerate(names)]

    def messages(self) -> list[str]:
        """Return a message for each kind of flag, with every row's name, and then the warnings."""
        names: dict[Flag, list[str]] = {}
        for row, flag in self.flags.items():
            names.setdefault(flag, []).append(self.sequences.names[row])
        lines = [f"{flag.name}: {list_names(some, most=len(some))}: {flag.reason}" for flag, some in names.items()]
        return lines + self.warnings


def reverse_complement(residues: str, alphabet: Alphabet) -> str:
    """Return the other strand, in the row's own case and spelling of T or U, or else in the alphabet's."""
    letters = residues.upper()
    has_u = letters.count("U") > letters.count("T") or ("T" not in letters and alphabet.name == "rna")
    turned = residues[::-1].translate(_COMPLEMENT)
    return turned.replace("T", "U").replace("t", "u") if has_u else turned


def _with_rows_oriented(sequences: Sequences, flags: dict[int, Flag], alphabet_name: str) -> Sequences:
    if not any(flag.orients for flag in flags.values()):
        return sequences
    residues = list(sequences.residues)
    for row, flag in flags.items():
        own = reverse_complement(residues[row], ALPHABETS[alphabet_name]) if flag.turns else residues[row]
        residues[row] = own[flag.cut :] + own[: flag.cut]
    return Sequences(sequences.headers, tuple(residues))


def _orientation_flags(
    homology: HomologyTest, group: Rows, reversed_rows: Rows, voters: Rows, orient: bool
) -> dict[int, Flag]:
    """Return the flags of a group's reversed and rotated rows. The `voters` set the origin."""
    flags = dict.fromkeys(reversed_rows.tolist(), known.TURNED if orient else known.REVERSED)
    if homology.rows.has_strands and len(group) > 1:
        turned = homology.turned[group[0]] != (group[0] in flags)
        for row, cut in find_rotations(homology, group, voters, turned).items():
            flags[row] = known.rotated(cut, int(homology.rows.lengths[row]), row in flags, orient)
    return flags


def _minority_strand(homology: HomologyTest, group: Rows, family: Rows) -> Rows:
    """Return the rows to turn. On a tie the first row stays, unless its other strand is more like the family."""
    differs = homology.turned[group] != homology.turned[group[0]]
    if 2 * differs.sum() != len(group):
        return group[differs if 2 * differs.sum() < len(group) else ~differs]
    if group is family or homology.is_too_diverse:
        return group[differs]
    most_are_turned = 2 * homology.turned[family].sum() > len(family)
    as_given = bool(homology.turned[group[0]]) != most_are_turned
    first_stays = homology.evidence(group, family, as_given) + 1 >= homology.evidence(group, family, not as_given)
    return group[differs if first_stays else ~differs]


def _is_antisense(homology: HomologyTest, family: Sequences, genetic_code: int, orient: bool) -> bool:
    """Return whether most rows are the reverse complement of a gene. If all are, and none may be turned, refuse."""
    from pywa.coding.strand import is_antisense

    group = homology.groups()[0]
    majority = np.setdiff1d(group, _minority_strand(homology, group, group))
    found = homology.rows.has_strands and is_antisense([family.residues[row] for row in majority], genetic_code)
    if found and len(majority) == len(group) and not orient:
        raise InputError(
            "the sequences are the reverse complement of a coding sequence: only their other strand has a long ORF. "
            "Add --orient to turn them, or --no-screen to read them as they are."
        )
    return found


def _warnings(homology: HomologyTest, unrelated: Unrelated, names: list[str]) -> list[str]:
    def listed(groups: list[Rows]) -> str:
        return "; ".join(list_names(names[row] for row in rows) for rows in groups)

    family = homology.groups()[0]
    warnings = []
    if homology.is_noise:
        warnings.append("a sample of pairs shows no similarity beyond chance. Check that the rows are one family.")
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
    sequences: Sequences,
    alphabet_name: str | None = None,
    orient: bool = False,
    threads: int | None = 1,
    may_be_rna: bool = True,
    genetic_code: int | None = None,
) -> Screening:
    """Find the rows that do not belong.

    Parameters
    ----------
    sequences
        One family.
    alphabet_name
        By default, told from the letters.
    orient
        Turn reversed rows to the majority's strand, instead of setting them aside, and rotate rows to its origin.
    threads
        For a large family.
    may_be_rna
        Allow for a structural RNA, whose rows may share little but their fold. Coding sequences need not.
    genetic_code
        For coding sequences, whose strand is then the one with the ORF, though most rows may be on the other.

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
    unrelated = judge_unrelated(homology, partial(rna_log_odds, family, alphabet_name if may_be_rna else "dna"))
    flags |= {int(readable[row]): flag for row, flag in unrelated.flags.items()}

    groups = homology.groups()
    is_antisense = genetic_code is not None and _is_antisense(homology, family, genetic_code, orient)
    for group in groups:
        reversed_rows = _minority_strand(homology, group, groups[0])
        if is_antisense and int(readable[group[0]]) not in flags:
            found = _orientation_flags(homology, group, np.setdiff1d(group, reversed_rows), group, orient)
            found = {row: known.AS_ANTISENSE.get(flag, flag) for row, flag in found.items()}
        else:
            found = _orientation_flags(homology, group, reversed_rows, group, orient)
        flags |= {int(readable[row]): flag for row, flag in found.items()}
    sequences = _with_rows_oriented(sequences, flags, alphabet.name)

    apart = [readable[rows].tolist() for rows in unrelated.apart]
    together = sorted(set(readable.tolist()).difference(*apart))
    aside = {row for row, flag in flags.items() if not flag.is_aligned}
    blocks = sorted([row for row in block if row not in aside] for block in [together, *apart])
    warnings = _warnings(homology, unrelated, [sequences.names[row] for row in readable])
    return Screening(sequences, blocks, dict(sorted(flags.items())), warnings, readable[unrelated.unlinked].tolist())


def screen_queries(family: Sequences, old: int, alphabet_name: str, orient: bool, threads: int | None = 1) -> Screening:
    """Screen the rows after the first `old`. Those set the strand and the origin, however many others differ."""
    sequences = family.take(range(old, len(family)))
    flags = flags_from_letters(family, alphabet_name)
    readable = np.array([row for row in range(len(family)) if row not in flags], np.int64)
    if len(readable) > 1:
        alphabet = alphabet_of(family, alphabet_name)
        homology = HomologyTest(CodedRows(family.take(readable) if flags else family, alphabet, threads))
        unrelated = judge_unrelated(homology, partial(rna_log_odds, family, alphabet_name))
        # A query is never aligned apart from the alignment, but one that would be is in doubt.
        unrelated.flags.update({int(rows[0]): known.DOUBTFUL for rows in unrelated.apart if len(rows) == 1})
        for group in homology.groups():
            is_old = readable[group] < old
            if not is_old.any():
                flags |= {int(readable[row]): unrelated.flags[row] for row in group.tolist() if row in unrelated.flags}
                continue
            old_are_turned = 2 * homology.turned[group[is_old]].sum() > is_old.sum()
            reversed_rows = group[homology.turned[group] != old_are_turned]
            found = _orientation_flags(homology, group, reversed_rows, group[is_old], orient)
            flags |= {int(readable[row]): flag for row, flag in found.items()}
    flags = {row - old: flag for row, flag in sorted(flags.items()) if row >= old}
    screening = Screening(_with_rows_oriented(sequences, flags, alphabet_name), [], flags)
    return replace(screening, blocks=[sorted(set(range(len(sequences))) - set(screening.set_aside))])


def oriented(sequences: Sequences, alphabet_name: str | None) -> Screening:
    """Turn the reversed rows and rotate the rotated ones, for an aligner that takes every row."""
    found = screen_rows(sequences, alphabet_name, orient=True, may_be_rna=False)
    changed = {row: flag for row, flag in found.flags.items() if flag.orients}
    return replace(Screening.skipped(found.sequences), flags=changed)
