"""Finds each sequence's flanks: the bases before the start and after the stop that its family shares.

A stop or an ATG in one sequence says little: it may be a pseudogene or a fragment. So the family's ends are found
first, by a vote, and a sequence is cut only where it runs past one of them. Odds are natural logarithms.
"""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean, median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.coding.genes import ATG, Gene, spread
from pywa.coding.orfs import Homolog, Orf, coding_odds, orfs_of, shared_orf
from pywa.codons import Flanks
from pywa.resources import thread_map

_VOTERS = 50
# Ends agree if they are within so many codons, or this share of the ORF.
_LEAST_TOLERANCE, _TOLERANCE = 10, 0.1
# A shared stop is read through, as selenocysteine's is, if the odds are so high that what follows is coding.
_READ_THROUGH = 5.0
_WHOLE_CODONS_ODDS = 2.2  # ln 9: both ends of the rows fall between codons
# The prior odds that an ATG is the start, in a family with a 3' UTR and in one without.
_START_IN_MRNA, _START_OTHERWISE = 2.0, -2.0
# What is added at most by rows that start at that ATG, or have a stop before it, and the shares that earn it all.
_START_EVIDENCE, _BARE_SHARE, _STOPPED_SHARE = 7.0, 0.3, 0.5
# In a family without a stop, this share of the rows must have the ATG.
_SURE_SHARE = 0.9
# Where many rows end is an exon's edge, unless what lies beyond it has these odds of coding.
_BEYOND_EDGE = 3.0
# With fewer rows that start with ATG, a family of open rows has no start to look for.
_LEAST_STARTING_SHARE = 0.1
# A row of whole codons keeps an open stretch of so many before the family's start.
_LONG_EXTENSION = 50
# So many sites at an end are too few to tell the frame by.
_LOOSE_SITES = 3
# To lose a codon is so many times worse than to take one from a flank.
_LOSS_COST = 4


class End(NamedTuple):
    """The coding region starts at `site`, or ends before it. `is_marked` says that an ATG or a stop stands there."""

    site: int
    is_marked: bool


def _open_from(gene: Gene, place: int) -> int:
    """Return where the stretch without a stop starts that leads up to this place, in its frame."""
    stops = np.flatnonzero(gene.is_stop[gene.codons[place % 3 : max(place, 0) : 3]])
    return place % 3 + (3 * int(stops[-1]) + 3 if len(stops) else 0)


def _next_stop(gene: Gene, place: int) -> int | None:
    """Return the place of the first stop from this place on, in its frame."""
    place = max(place, place % 3)
    stops = np.flatnonzero(gene.is_stop[gene.codons[place::3]])
    return place + 3 * int(stops[0]) if len(stops) else None


def _atgs(gene: Gene, first: int, end: int) -> NDArray[np.int64]:
    return first + 3 * np.flatnonzero(gene.codons[first : max(end, 0) : 3] == ATG)


def _is_most(votes: Sequence[bool]) -> bool:
    return 2 * sum(votes) > len(votes)


def _tolerance(orf: Orf) -> int:
    return max(_LEAST_TOLERANCE, int(_TOLERANCE * (orf.end - orf.start) / 3))


def _open_after(row: Homolog, site: int) -> range:
    """Return the row's sites from this one to its next stop."""
    place = row.place_of(site)
    stop = _next_stop(row.gene, place)
    return range(site, site + ((len(row.gene) if stop is None else stop) - place) // 3)


def _odds_before(rows: list[Homolog], site: int) -> float:
    """Return the odds that the rows are coding from their last stop up to this site."""
    lengths = ((row.place_of(site) - _open_from(row.gene, row.place_of(site))) // 3 for row in rows)
    return coding_odds({row: range(site - length, site) for row, length in zip(rows, lengths, strict=True)})


def _is_stopped_before(row: Homolog, site: int) -> bool:
    return _open_from(row.gene, row.place_of(site)) >= 3


def _is_stopped_after(row: Homolog, site: int) -> bool:
    stop = _next_stop(row.gene, row.place_of(site))
    return stop is not None and stop + 6 <= len(row.gene)


def _read_through_odds(rows: list[Homolog]) -> float:
    """Return the odds that a shared stop is no end, from where the rows themselves end."""
    in_whole_codons = _is_most([row.middle % 3 == 0 and len(row.gene) % 3 == 0 for row in rows])
    return _WHOLE_CODONS_ODDS * in_whole_codons


def _shared_stop(rows: list[Homolog], tolerance: int) -> End | None:
    """Return the first stop that most of the rows that reach it have, and that coding sequence does not follow."""
    stops = {row: _next_stop(row.gene, row.middle) for row in rows}
    while sites := {row: row.site_of(stop) for row, stop in stops.items() if stop is not None}:
        camps = []
        for site in sorted(set(sites.values())):
            near = [row for row, own in sites.items() if abs(own - site) <= 2 * tolerance]
            if 2 * len(near) > sum(row.end_site > site or row in near for row in rows):
                camps.append(near)
        if not camps:
            break
        voters = max(camps, key=len)
        odds = coding_odds({row: _open_after(row, sites[row] + 1) for row in voters})
        if odds + _read_through_odds(voters) < _READ_THROUGH:
            return End(median_low(sites[row] for row in voters), is_marked=True)
        stops |= {row: _next_stop(row.gene, (stops[row] or 0) + 3) for row in voters}
    return None


def _shared_start(rows: list[Homolog], has_stop: bool, has_utr: bool) -> End | None:
    """Return the site of the rows' first ATG, unless what comes before it is more likely coding."""
    firsts = {}
    for row in rows:
        if len(atgs := _atgs(row.gene, _open_from(row.gene, row.middle), row.middle)):
            firsts[row] = row.site_of(int(atgs[0]))
    if not firsts:
        return None
    # A fragment's first ATG is an inner one, so only the rows that reach the earliest common ATG have a vote.
    early = sorted(firsts.values())[len(firsts) // 4]
    votes = Counter(site for row, site in firsts.items() if row.first_site <= early + _LEAST_TOLERANCE)
    site = max(votes, key=lambda site: (votes[site], -abs(site - median_low(votes.elements()))))
    longer = [row for row in rows if row.place_of(site) > 0]
    bare = [row for row in rows if row.place_of(site) == 0 and row.gene.starts_with_atg]
    if not longer:
        return End(site, is_marked=True) if bare else None
    if all(row.gene.looks_clean for row in longer) and not (has_stop and (has_utr or len(bare) > len(longer))):
        return None
    stopped = fmean(_is_stopped_before(row, site) for row in longer)
    # Without a stop they may be exons, in which some ATG comes first, and any fault puts a stop before it.
    has_atg = [row.gene.codons[min(row.place_of(site), len(row.gene.codons) - 1)] == ATG for row in bare + longer]
    if not has_stop and (fmean(has_atg) < _SURE_SHARE or (len(bare) < len(longer) and stopped < _STOPPED_SHARE)):
        return None
    evidence = len(bare) / len(bare + longer) / _BARE_SHARE + stopped / _STOPPED_SHARE
    odds = (_START_IN_MRNA if has_utr else _START_OTHERWISE) + _START_EVIDENCE * min(evidence, 1)
    return End(site, is_marked=True) if odds > _odds_before(longer, site) else None


def _edge(sites: list[int]) -> int | None:
    """Return the site at which at least half of the open rows end, and two or more."""
    site, count = Counter(sites).most_common(1)[0] if sites else (0, 0)
    return site if count >= max(len(sites) / 2, 2) else None


def _first_edge(rows: list[Homolog]) -> End | None:
    """Return the site where the open rows start, if the longer ones are not coding before it, as in an intron."""
    site = _edge([row.first_site for row in rows if row.gene.looks_clean])
    if site is None or not (longer := [row for row in rows if row.first_site < site]):
        return None
    is_edge = any(_is_stopped_before(row, site) for row in longer)
    return End(site, False) if is_edge and _odds_before(longer, site) < _BEYOND_EDGE else None


def _last_edge(rows: list[Homolog]) -> End | None:
    """Return the site where the open rows end without a stop, if the longer ones are not coding after it."""
    site = _edge([row.end_site for row in rows if row.gene.looks_clean and not row.gene.ends_in_stop])
    if site is None or not (longer := [row for row in rows if row.end_site > site]):
        return None
    is_edge = coding_odds({row: _open_after(row, site) for row in longer}) < _BEYOND_EDGE
    return End(site, False) if is_edge else None


def _family_ends(rows: list[Homolog], tolerance: int) -> tuple[End | None, End | None, bool]:
    """Return the start and the end of the coding region, if it has them, and whether most rows have a 3' UTR."""
    stop = _shared_stop(rows, tolerance)
    last_edge = _last_edge(rows)
    # Rows that end just before the stop are no exons, but coding sequences that were given without it.
    is_exon = bool(last_edge and not (stop and stop.site == last_edge.site))
    if is_exon and not _is_most([row.gene.starts_with_atg for row in rows if row.gene.looks_clean]):
        return _first_edge(rows), last_edge, False
    has_utr = bool(stop and _is_most([_trailing_flank(row, stop, tolerance) > 0 for row in rows]))
    start = _shared_start(rows, bool(stop), has_utr) or _first_edge(rows)
    return start, last_edge if is_exon else stop, has_utr


def _leading_flank(row: Homolog, start: End, tolerance: int) -> int:
    gene = row.gene
    place = row.place_of(start.site)
    if not (start.is_marked and 0 <= place < len(gene.codons) and gene.codons[place] == ATG):
        # Where the UTRs are alike too, the alignment may change its frame just inside the start.
        row = row.within(start.site + _LOOSE_SITES, row.end_site)
        place = row.place_of(start.site)
    anchor = max(place, int(row.places[0]))
    opening = _open_from(gene, anchor)
    is_open = opening < 3
    if is_open and (place <= 0 or not start.is_marked):
        return 0
    if opening == 0 and (gene.starts_with_atg or (gene.looks_clean and place >= 3 * _LONG_EXTENSION)):
        return 0
    if start.is_marked and place > 0 and gene.codons[place] == ATG:
        return place
    if gene.starts_with_atg and place <= 3 * tolerance:
        return 0
    is_aligned_there = row.sites[0] <= start.site + _LOOSE_SITES + 1
    reach = 3 * (1 if is_aligned_there else tolerance)
    atgs = _atgs(gene, opening, min(max(anchor, place + reach), place + 6 * tolerance) + 1)
    if start.is_marked and len(atgs := atgs[atgs >= place - 3 * _LONG_EXTENSION]):
        return int(atgs[np.maximum(place - atgs, _LOSS_COST * (atgs - place)).argmin()])
    if is_aligned_there:
        return max(place, 0)
    # The start may be anywhere near, so the cut is made well before it.
    return 0 if is_open or not start.is_marked else max(place - 3 * tolerance, 0)


def _trailing_flank(row: Homolog, end: End, tolerance: int, has_utr: bool = False) -> int:
    gene = row.gene
    place = row.place_of(end.site)
    if not (0 <= place < len(gene.codons) and gene.is_stop[gene.codons[place]]):
        row = row.within(row.first_site, end.site - _LOOSE_SITES)
        place = row.place_of(end.site)
    if place + 3 >= len(gene) and not has_utr:
        return 0
    if 0 <= place < len(gene.codons) and gene.is_stop[gene.codons[place]]:
        # Of two stops in a row, the first ends the gene.
        return len(gene) - place - (0 if gene.is_stop[gene.codons[place - 3]] else 3)
    if not end.is_marked:
        is_aligned_there = row.sites[-1] >= end.site - tolerance
        return len(gene) - place if is_aligned_there and _is_stopped_after(row, end.site) else 0
    # A stop that the alignment has passed is a premature one.
    stop = _next_stop(gene, max(min(place, int(row.places[-1])), place - 6 * tolerance))
    is_whole_cds = gene.ends_in_stop and (len(gene) - place) % 3 == 0 and len(gene) - place <= 3 * tolerance
    return 0 if stop is None or is_whole_cds else len(gene) - stop - 3


def _own_flanks(gene: Gene, orf: Orf) -> tuple[int, int]:
    """Return the flanks of a gene that is too far from the family's ORF, from its own, if that is about as long."""
    own = orfs_of(gene)[0]
    if gene.open_frames or gene.is_complete_cds or 2 * own.weight < orf.weight:
        return 0, 0
    atgs = _atgs(gene, own.start, own.end)
    return int(atgs[0]) if len(atgs) else 0, max(len(gene) - own.end - 3, 0)


def _may_have_flanks(gene: Gene, has_start: bool) -> bool:
    if not gene.open_frames:
        return True
    ends_past_stop = len(gene) % 3 > 0 and gene.is_stop[gene.codons[-3:-1]].any()
    return bool(ends_past_stop) or (has_start and not (gene.starts_with_atg and 0 in gene.open_frames))


def _stays_within(gene: Gene, orf: Orf) -> bool:
    row = Homolog.of(gene, orf)
    return not row or (row.place_of(0) <= 0 and row.place_of((orf.end - orf.start) // 3) >= len(gene))


def _suspects(genes: list[Gene]) -> list[Gene]:
    """Return the genes that may have flanks. A clean family has none, nor has one whose faults are all inside."""
    if _is_most([gene.is_complete_cds and not gene.open_frames for gene in genes]):
        return []  # the gene itself has a stop or a frameshift inside
    clean = [gene for gene in genes if gene.looks_clean]
    is_mostly_clean = 2 * len(clean) > len(genes)
    started = [gene for gene in clean if gene.starts_with_atg]
    has_start = len(started) >= _LEAST_STARTING_SHARE * len(genes)
    suspects = [gene for gene in genes if _may_have_flanks(gene, has_start or not is_mostly_clean)]
    if not suspects or not is_mostly_clean:
        return suspects
    usual = Counter(map(len, started if has_start else clean)).most_common(1)[0][0]
    model = next(gene for gene in (started if has_start else clean) if len(gene) == usual)
    orf = Orf(model, 0, usual, usual / 3)
    return [] if all(_stays_within(gene, orf) for gene in suspects) else suspects


def family_flanks(genes: list[Gene], threads: int | None, models: Sequence[Gene] = ()) -> Flanks:
    """Return each gene's flanks. The ORF is one of the `models`, if some of the genes are named as such."""
    flanks = np.zeros((len(genes), 2), np.int64)
    known = [gene for gene in genes if gene.is_readable]
    if not known or not (suspects := _suspects(known)):
        return flanks
    models = spread([gene for gene in models if gene.is_readable], _VOTERS)
    voters = list(dict.fromkeys([*models, *spread(known, _VOTERS)]))
    orf = shared_orf(models or voters)
    tolerance = _tolerance(orf)

    def homologs(some: list[Gene]) -> dict[Gene, Homolog | None]:
        return dict(zip(some, thread_map(lambda gene: Homolog.of(gene, orf), some, threads), strict=True))

    found = homologs(voters)
    rows = [row for row in found.values() if row]
    if not rows:
        return flanks
    start, end, has_utr = _family_ends(rows, tolerance)
    if not start and not end:
        return flanks
    found |= homologs([gene for gene in suspects if gene not in found])
    for number, gene in enumerate(genes):
        if row := found.get(gene):
            before = _leading_flank(row, start, tolerance) if start else 0
            after = _trailing_flank(row, end, tolerance, has_utr) if end else 0
            flanks[number] = (before, after) if before + after < len(gene) else (0, 0)
        elif gene in found and has_utr:
            flanks[number] = _own_flanks(gene, orf)
    return flanks
