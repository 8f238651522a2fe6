"""A user's alignment as a target, and new sequences screened and read beside its rows."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from pywa.alignment import Alignment
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.coding.codes import better_code
from pywa.coding.frames import Reading, read_quietly
from pywa.coding.layout import CodonLayout, layout_in_frame
from pywa.coding.notes import say
from pywa.errors import InputError, UsageError
from pywa.placement.addition import Queries
from pywa.placement.target import Target, spread_rows
from pywa.screening.screen import Screening, screen_queries
from pywa.sequences import Sequences, list_names

log = logging.getLogger(__name__)

# So many of the alignment's rows stand for it when the new ones are screened and read.
RELATIVES = 50


@dataclass(frozen=True)
class PlacementOptions:
    keep_length: bool = False
    orient: bool = False
    screen: bool = True
    genetic_code: int | None = None
    alphabet: AlphabetName | None = None

    def __post_init__(self) -> None:
        if self.orient and not self.screen:
            raise UsageError("--orient needs the screening, which finds the reversed rows. Leave out --no-screen")


def target_of(alignment: Alignment, written: CodonLayout, options: PlacementOptions, label: str) -> Target:
    """Return the target, with the `written` columns of its file unless they break the frame."""
    alphabet = alphabet_of(alignment.sequences, options.alphabet)
    if options.genetic_code is None:
        return Target(alignment, written, alphabet)
    if alphabet.is_protein:
        raise InputError(f"--codons needs coding DNA, and {label} is protein. Leave it out, or see --alphabet.")
    in_frame = layout_in_frame(alignment, label, options.genetic_code)
    same_codons = np.array_equal(np.diff(written.places // 3) > 0, np.diff(in_frame.places // 3) > 0)
    keeps_columns = same_codons and written.width % 3 == 0
    layout = written.with_flanks(alignment, in_frame.flanks) if keeps_columns else in_frame
    return Target(alignment, layout, alphabet, options.genetic_code)


def with_relatives(target: Target, sequences: Sequences) -> tuple[Sequences, int]:
    """Return some of the target's rows and then the new ones, and the number of the former."""
    old = target.alignment.sequences
    if repeated := sorted(set(old.headers) & set(sequences.headers)):
        raise InputError(f"the alignment already has {list_names(repeated)}. Rename or remove the new ones.")
    relatives = old.take(spread_rows(old, RELATIVES))
    return Sequences(relatives.headers + sequences.headers, relatives.residues + sequences.residues), len(relatives)


def queries_of(
    target: Target, sequences: Sequences, options: PlacementOptions, threads: int | None
) -> tuple[Queries, Screening]:
    """Return the queries and their screening. They are screened, and their frames read, beside the target's rows."""
    _ = target.rows  # refuses an empty alignment
    family, old = with_relatives(target, sequences)
    screening = Screening.skipped(sequences)
    if options.screen:
        screening = screen_queries(family, old, target.alphabet.name, options.orient, threads)
    for message in screening.messages():
        log.warning("%s", message)
    new = Queries(screening.sequences, frozenset(screening.set_aside))
    if options.genetic_code is None:
        return new, screening
    wanted = screening.blocks[0] if screening.blocks else []
    family = with_relatives(target, new.sequences)[0].take([*range(old), *(old + row for row in wanted)])
    parts = []
    if wanted:
        own = read_quietly(family, options.genetic_code, threads, models=old).take(list(range(old, len(family))))
        say(own.findings, better_code(own.genes, own.starts))
        parts = [(wanted, own)]
    return replace(new, reading=Reading.joined(new.sequences, options.genetic_code, parts)), screening
