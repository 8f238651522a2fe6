"""Judges the groups of rows that nothing links to the largest one. Scores are log odds in nats.

Structural families have true members that no score tells from unrelated rows. So rows are kept from the family only
if they score like chance, and the rest are so clearly related that a member would not. The limits were set on the
families of `benchmarks/screening.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from pywa.screening.flags import DOUBTFUL, UNRELATED, Flag
from pywa.screening.homology import Closeness, HomologyTest, Rows


class Limits(NamedTuple):
    """For one alphabet. A clear or close family can show a row to be unrelated; only close groups stand apart."""

    chance: float  # about one shuffled row in a hundred scores more
    # Where even the family's weakest row scores `strong`, a little more than chance is no sign of a member either.
    strong: float
    chance_if_strong: float
    # In a clear family, the typical row scores this with its nearest relative, and the weakest this.
    clear: float
    weakest: float
    least_share: float  # of all the rows, in a clear family
    # A close family has about 80% identity: so much for each residue with the nearest relative, or with any.
    close: float
    close_throughout: float
    close_in_all: float
    rows_to_doubt: int
    rows_to_exclude: int


# Proteins keep their fold long after their sequences have parted, so it takes more to show that one is unrelated.
_PROTEINS = Limits(
    chance=-0.5,
    strong=150,
    chance_if_strong=2.0,
    clear=100,
    weakest=28,
    least_share=0.75,
    close=1.15,
    close_throughout=1.15,
    close_in_all=60,
    rows_to_doubt=3,
    rows_to_exclude=5,
)
_NUCLEOTIDES = Limits(
    chance=1.0,
    strong=30,
    chance_if_strong=3.5,
    clear=48,
    weakest=0,
    least_share=0.3,
    close=0.38,
    close_throughout=0.28,
    close_in_all=30,
    rows_to_doubt=2,
    rows_to_exclude=3,
)
# An RNA too keeps its fold after the sequences have parted, so it takes as clear a family as in proteins.
_CLEAR_IN_RNA = _PROTEINS.clear
# A few short DNA families in a hundred pass for RNA, but hardly any by these log odds.
_SURELY_RNA = 2
# Where more rows than this are alone, the family is likelier to be diverse than all of them to be unrelated.
_MOST_LONE_ROWS = 2
# A row is too short to judge, if as a member it would score less.
_LEAST_EXPECTED = 20
_MOST_OTHER_GROUPS = 4
# Nucleotide rows this long that score like chance cannot be aligned even if they are homologs, unless they fold alike.
# Beside a close family, half the length will do.
_LONG_FRAGMENT = 200


@dataclass(frozen=True, eq=False)
class Unrelated:
    """Flags for lone rows, groups to align on their own, and those that stay with the family for want of evidence.

    `unlinked` has the rows that stay with a clear or tiny family, and score little more than chance.
    """

    flags: dict[int, Flag] = field(default_factory=dict)
    apart: list[Rows] = field(default_factory=list)
    kept: list[Rows] = field(default_factory=list)
    unlinked: list[int] = field(default_factory=list)


def _is_close(closeness: Closeness, limits: Limits) -> bool:
    is_alike = closeness.per_residue >= limits.close or closeness.throughout >= limits.close_throughout
    return is_alike and closeness.typical >= limits.close_in_all and closeness.weakest >= limits.weakest


def judge_unrelated(homology: HomologyTest, rna_log_odds: Callable[[], float]) -> Unrelated:
    """Decide what becomes of each group outside the largest. `rna_log_odds` is slow, and seldom needed."""
    limits = _PROTEINS if homology.rows.alphabet.is_protein else _NUCLEOTIDES
    unrelated = Unrelated()
    if homology.is_too_diverse:
        return unrelated
    family, *others = homology.groups()
    suspects = [rows for rows in others if homology.evidence(rows, family) < limits.chance_if_strong]
    if not suspects:
        return unrelated
    clades = [rows for rows in others if len(rows) > 1]
    lone_rows = len(others) - len(clades)
    closeness = homology.closeness(family)
    if closeness.is_saturated:
        # Its own clades score like chance with each other. All that can be shown is that one row, unlike nearly
        # every other, has no relative at all.
        if lone_rows > _MOST_LONE_ROWS:
            return unrelated
        suspects = [rows for rows in suspects if len(rows) == 1]
    is_close = _is_close(closeness, limits) and len(family) > lone_rows
    is_clear = (
        closeness.typical >= limits.clear
        and closeness.weakest >= limits.weakest
        and len(family) >= limits.least_share * len(homology.rows)
        and lone_rows <= _MOST_LONE_ROWS
    )
    chance = limits.chance_if_strong if closeness.weakest >= limits.strong else limits.chance
    can_flag = (is_close or is_clear) and len(family) >= limits.rows_to_doubt

    def is_unrelated(lone: Rows) -> bool:
        # A clade that is itself unlinked is only a second chance, and takes more than the luck of a second try.
        return all(homology.evidence(lone, clade) < chance + 1 for clade in clades[:_MOST_OTHER_GROUPS])

    @cache
    def may_share_stems() -> bool:
        return closeness.typical < _CLEAR_IN_RNA and rna_log_odds() > (_SURELY_RNA if is_close else 0)

    def is_lone_fragment(rows: Rows) -> bool:
        """Return whether a row stands beside a tiny family. A protein never does: it may well be a remote homolog."""
        is_few = len(rows) == 1 and len(family) < limits.rows_to_exclude and len(others) <= _MOST_LONE_ROWS
        is_long = min(homology.rows.known[some].max() for some in (rows, family)) >= _LONG_FRAGMENT / (1 + is_close)
        if not (homology.rows.has_strands and is_few and is_long):
            return False
        rest = (some for some in (family, *others) if some is not rows)
        return all(homology.evidence(rows, some) < limits.chance for some in rest) and not may_share_stems()

    for rows in suspects:
        evidence = homology.evidence(rows, family)
        # K-mers take in all of a long row, and would have linked any part of it that a close family shares.
        is_sure = is_close or homology.was_compared_whole(rows)
        is_long_enough = closeness.per_residue * homology.rows.known[rows].max() >= _LEAST_EXPECTED
        if is_lone_fragment(rows):
            unrelated.apart.append(rows)
        elif len(rows) == 1 and evidence < chance and can_flag and is_long_enough and is_unrelated(rows):
            can_exclude = is_sure and len(family) >= limits.rows_to_exclude and not may_share_stems()
            unrelated.flags[int(rows[0])] = UNRELATED if can_exclude else DOUBTFUL
        elif evidence < limits.chance:
            is_apart = len(rows) > 1 and is_close and _is_close(homology.closeness(rows), limits)
            (unrelated.apart if is_apart and not may_share_stems() else unrelated.kept).append(rows)
    # Where the family itself is loose or in many pieces, such rows are likelier to be its remote members.
    is_tiny = len(homology.rows) <= _MOST_LONE_ROWS + 1
    if is_tiny or (len(others) <= _MOST_LONE_ROWS and (is_close or closeness.typical >= limits.clear)):
        aligned = (rows.tolist() for rows in suspects if not any(rows is some for some in unrelated.apart))
        unrelated.unlinked.extend(row for rows in aligned for row in rows if unrelated.flags.get(row) != UNRELATED)
    return unrelated
