"""Finds the frames of a whole family: which genes to trust, and which to read against them."""

from statistics import median
from typing import NamedTuple

import numpy as np

from pywa.coding.codes import USUAL_CODES
from pywa.coding.comparison import FramedGene, compare, voted
from pywa.coding.genes import Gene, Starts, spread, stop_codons
from pywa.coding.shared_kmers import FrameVotes, KmerIndex
from pywa.resources import thread_map

_VOTERS = 3
_MOST_MODELS = 200
# With few clean genes, so many others are tried as the family's model, each on a panel of so many.
_CANDIDATES = 6
_PANEL = 6
_LEAST_CANDIDATE_LENGTH = 0.7  # of the median
_PARTIAL_FAULT = 0.1


def _read_by_nearest(
    genes: list[Gene], trusted: list[FramedGene], others: list[FramedGene], threads: int | None
) -> list[Starts | None]:
    """Read each gene by the vote of its nearest models. The `others` vote only where too few `trusted` are related."""
    if not genes or not (trusted or others):
        return [None] * len(genes)
    trusted = spread(trusted, _MOST_MODELS)
    models = trusted + spread(others, _MOST_MODELS)
    index = KmerIndex([model.gene for model in models])
    is_other = np.arange(len(models)) >= len(trusted)

    def read(gene: Gene) -> Starts | None:
        shared = index.shared_with(gene)
        ranked = [models[number] for number in np.lexsort((-shared, is_other, shared == 0))]
        nearest = [model for model in ranked if model.gene is not gene][:_VOTERS]
        return voted(compare(gene, model) for model in nearest)

    return list(thread_map(read, genes, threads))


def _read_by_clean(genes: list[Gene], threads: int | None) -> dict[Gene, Starts]:
    """Trust the genes that look clean, unless their k-mers disagree, and read the others against them."""
    clean = [FramedGene(gene, gene.in_frame(0)) for gene in genes if gene.looks_clean]
    votes = FrameVotes([model.gene for model in clean])
    is_doubted = votes.doubts if len(clean) > 2 else votes.disputes
    doubted = {model.gene: model for model in clean if len(clean) > 1 and is_doubted(model.gene)}
    trusted = [model for model in clean if model.gene not in doubted]
    frames = dict(trusted)
    if not doubted:
        frames |= {gene: gene.in_frame(0) for gene in genes if gene not in frames and votes.confirms(gene)}
    unread = [gene for gene in genes if gene not in frames]
    found = _read_by_nearest(unread, trusted, list(doubted.values()), threads)
    if not trusted and all(starts is None or gene.faults(starts) for gene, starts in zip(unread, found, strict=True)):
        # Two camps have each taken the other's frame. Nothing says which is right, but the family must have one.
        frames = dict(clean[:1])
        unread = [gene for gene in genes if gene not in frames]
        found = _read_by_nearest(unread, clean[:1], [], threads)
    return frames | {gene: starts for gene, starts in zip(unread, found, strict=True) if starts is not None}


class _Trial(NamedTuple):
    """`faults` are those that the panel has when it is read against `model`."""

    model: FramedGene
    faults: float


def _tried(gene: Gene, panel: list[Gene]) -> _Trial:
    """Try a gene as the model, in the open frame in which most of the panel's differences are synonymous."""
    models = [FramedGene(gene, gene.in_frame(frame)) for frame in gene.open_frames] or [
        FramedGene(gene, gene.read_by_stops())
    ]
    model = models[0]
    if len(models) > 1:
        model = max(models, key=lambda one: sum(compare(other, one, between_frames=True).score for other in panel))
    faults = 0.0
    for other in panel:
        starts = voted([compare(other, model)])
        if starts is None:
            faults += other.faults(other.read_by_stops()) + 1
        else:
            faults += other.faults(starts) + _PARTIAL_FAULT * (3 * len(starts) < len(other))
    return _Trial(model, faults)


def _first_models(genes: list[Gene], threads: int | None) -> list[FramedGene]:
    """Return the gene that explains the others with the fewest faults, or the best three if it has faults itself."""
    least = _LEAST_CANDIDATE_LENGTH * median(gene.known_kmers for gene in genes)
    long = [gene for gene in genes if gene.known_kmers >= least]
    ranked = sorted(long, key=lambda gene: (not gene.open_frames, -gene.known_kmers))
    clean = [gene for gene in ranked if gene.looks_clean][: _CANDIDATES // 2]
    candidates = list(dict.fromkeys(clean + ranked))[:_CANDIDATES]
    panel = spread(long, _PANEL)
    trials = sorted(thread_map(lambda gene: _tried(gene, panel), candidates, threads), key=lambda trial: trial.faults)
    best = trials[0].model
    return [trial.model for trial in trials[:_VOTERS]] if best.gene.faults(best.starts) else [best]


def _read_by_agreement(genes: list[Gene], threads: int | None) -> dict[Gene, Starts]:
    """Read all the genes against the first models, and then again, against nearer relatives that are now read."""
    models = _first_models(genes, threads)
    found = thread_map(lambda gene: voted(compare(gene, model) for model in models), genes, threads)
    frames = {gene: starts for gene, starts in zip(genes, found, strict=True) if starts is not None}
    sound = {gene: starts for gene, starts in frames.items() if not gene.faults(starts)}
    # A gene that is too far from the first models may still be the best guide for its own relatives.
    guides = sound | {gene: gene.in_frame(0) for gene in genes if gene.looks_clean and gene not in frames}
    trusted = [FramedGene(*item) for item in guides.items()]
    others = [FramedGene(*item) for item in frames.items() if item[0] not in sound]
    again = _read_by_nearest(genes, trusted, others, threads)
    return frames | {gene: starts for gene, starts in zip(genes, again, strict=True) if starts is not None}


def _frames_under_code(genes: list[Gene], threads: int | None) -> list[Starts]:
    """Return each gene's frames. One without a relative is read by its stops alone."""
    known = [gene for gene in genes if gene.is_readable]
    frames: dict[Gene, Starts] = {}
    if known:
        is_mostly_clean = 2 * sum(gene.looks_clean for gene in known) > len(known)
        frames = (_read_by_clean if is_mostly_clean else _read_by_agreement)(known, threads)
    return [frames[gene] if gene in frames else gene.read_by_stops() for gene in genes]


def _are_mostly_open(genes: list[Gene]) -> bool:
    return 2 * sum(bool(gene.open_frames) for gene in genes) > len(genes)


def family_frames(genes: list[Gene], threads: int | None) -> list[Starts]:
    """Return where each coding region's codons start.

    Under a wrong code every gene is full of stops, and frameshifts must not be made up to avoid them. So if most
    genes have an open frame only under another code, its reading is taken where it has fewer faults.
    """
    frames = _frames_under_code(genes, threads)
    if _are_mostly_open(genes):
        return frames
    recodings = ([Gene(gene.bases, stop_codons(code)) for gene in genes] for code in USUAL_CODES)
    if recoded := next(filter(_are_mostly_open, recodings), None):
        other = _frames_under_code(recoded, threads)
        if sum(map(Gene.faults, recoded, other)) < sum(map(Gene.faults, genes, frames)):
            return other
    return frames
