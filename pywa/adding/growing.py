"""Adds sequences, or a second alignment, to a user's alignment, whose rows stay aligned as they were."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pywa.adding.addition import Addition, Newcomers, Part
from pywa.adding.columns import Runs
from pywa.adding.joining import Join
from pywa.adding.placing import batches_of
from pywa.adding.target import Target, spread_rows
from pywa.alignment import Alignment, AlignmentLike, as_alignment, rows_of
from pywa.alphabet import AlphabetName, alphabet_of
from pywa.arguments import flag, thread_count
from pywa.coding.frames import Reading, read_quietly
from pywa.coding.layout import Layout, layout_in_frame
from pywa.coding.notes import better_code, say
from pywa.errors import InputError, UsageError
from pywa.screening.flags import TURNED
from pywa.screening.screen import Screening, reverse_complement, screen_newcomers
from pywa.sequences import Sequences, SequencesLike, as_sequences, list_names

log = logging.getLogger(__name__)

# So many of the alignment's rows stand for it when the new ones are screened and read.
_RELATIVES = 50
_CELLS_AT_A_TIME = 1 << 24


@dataclass(frozen=True)
class Options:
    keep_length: bool = False
    orient: bool = False
    screen: bool = True
    genetic_code: int | None = None
    alphabet: AlphabetName | None = None

    def __post_init__(self) -> None:
        if self.orient and not self.screen:
            raise UsageError("--orient needs the screening, which finds the reversed rows. Leave out --no-screen")


def target_of(alignment: Alignment, written: Layout, options: Options, label: str) -> Target:
    """`written` has the columns of its file, which are kept unless they break the frame."""
    alphabet = alphabet_of(alignment.sequences, options.alphabet)
    if options.genetic_code is None:
        return Target(alignment, written, alphabet)
    if alphabet.is_protein:
        raise InputError(f"--codons needs coding DNA, and {label} is protein. Leave it out, or see --alphabet.")
    in_frame = layout_in_frame(alignment, label, options.genetic_code)
    same_codons = np.array_equal(np.diff(written.places // 3) > 0, np.diff(in_frame.places // 3) > 0)
    return Target(
        alignment, written if same_codons and written.width % 3 == 0 else in_frame, alphabet, options.genetic_code
    )


def _with_relatives(target: Target, sequences: Sequences) -> tuple[Sequences, int]:
    """Some of the target's rows and then the new ones, and the number of the former."""
    old = target.alignment.sequences
    if repeated := sorted(set(old.headers) & set(sequences.headers)):
        raise InputError(f"the alignment already has {list_names(repeated)}. Rename or remove the new ones.")
    relatives = old.take(spread_rows(old, _RELATIVES))
    return Sequences(relatives.headers + sequences.headers, relatives.residues + sequences.residues), len(relatives)


def newcomers_of(
    target: Target, sequences: Sequences, options: Options, threads: int | None
) -> tuple[Newcomers, Screening]:
    """Screened, and with their frames read, beside the target's rows."""
    _ = target.rows  # refuses an empty alignment
    family, old = _with_relatives(target, sequences)
    screening = Screening.skipped(sequences)
    if options.screen:
        screening = screen_newcomers(family, old, target.alphabet.name, options.orient)
    for message in screening.messages():
        log.warning("%s", message)
    new = Newcomers(screening.sequences, frozenset(screening.set_aside))
    if options.genetic_code is None:
        return new, screening
    wanted = screening.blocks[0] if screening.blocks else []
    family = _with_relatives(target, new.sequences)[0].take([*range(old), *(old + row for row in wanted)])
    starts = read_quietly(family, options.genetic_code, threads).starts[old:]
    reading = Reading.of_some(new.sequences, options.genetic_code, dict(zip(wanted, starts, strict=True)))
    findings = {name: found for name, found in reading.findings.items() if name not in reading.unread}
    say(findings, better_code([reading.genes[row] for row in wanted], starts))
    return replace(new, reading=reading), screening


def _on_other_strand(second: Target) -> Target:
    sequences = second.alignment.sequences
    turned = Sequences(sequences.headers, tuple(reverse_complement(row, second.alphabet) for row in sequences.residues))
    layout = Layout(second.layout.width - 1 - second.layout.places[::-1], second.layout.width)
    return replace(second, alignment=Alignment(turned, second.alignment.occupied[:, ::-1]), layout=layout)


def _oriented(target: Target, second: Target, orient: bool) -> tuple[Target, Screening]:
    """An alignment is turned whole or not at all."""
    sequences = second.alignment.sequences
    some = sequences.take(spread_rows(sequences, _RELATIVES))
    flags = screen_newcomers(*_with_relatives(target, some), target.alphabet.name, orient=True).flags
    if 2 * list(flags.values()).count(TURNED) <= len(some):
        return second, Screening.skipped(sequences)
    if not orient:
        raise InputError("the two alignments are on opposite strands. --orient turns the second.")
    log.warning("the second alignment is %s", TURNED.reason)
    second = _on_other_strand(second)
    screening = Screening.skipped(second.alignment.sequences)
    return second, replace(screening, flags=dict.fromkeys(range(len(sequences)), TURNED))


def joined(target: Target, second: Target, options: Options, threads: int | None) -> tuple[Addition, Screening]:
    _ = target.rows, second.rows  # these refuse an empty alignment
    _with_relatives(target, second.alignment.sequences)  # and this a repeated name
    if second.alphabet.is_protein != target.alphabet.is_protein:
        raise InputError("one alignment is of proteins and the other of nucleotides. Give two of one kind.")
    screening = Screening.skipped(second.alignment.sequences)
    if options.screen:
        second, screening = _oriented(target, second, options.orient)
    sequences = second.alignment.sequences
    occupied = second.layout.spread(second.alignment.occupied, False).reshape(len(sequences), second.width, second.step)
    has_unit = np.asarray(occupied.any(axis=2))
    new = Newcomers(sequences)
    if options.genetic_code is not None:
        filled = [own[used] for own, used in zip(occupied, has_unit, strict=True)]
        new = Newcomers(sequences, reading=_ReadFromColumns(sequences, options.genetic_code, [], given_filled=filled))
    return Join(target, second, new, np.nonzero(has_unit)[1], threads, options.keep_length), screening


@dataclass(frozen=True, eq=False)
class _ReadFromColumns(Reading):
    """The units of an alignment are what its codon columns hold."""

    given_filled: Sequence[NDArray[np.bool_]] = ()

    @cached_property
    def filled(self) -> list[NDArray[np.bool_]]:
        return list(self.given_filled)

    @property
    def notes(self) -> dict[str, str]:
        return {}


def _gapped(sequences: Sequences, columns: NDArray[np.int32] | NDArray[np.int64], width: int) -> Iterator[str]:
    """A few rows at a time, since a batch of short fragments can fill a large table."""
    step = max(_CELLS_AT_A_TIME // width, 1)
    for start in range(0, len(sequences), step):
        lengths = sequences.lengths[start : start + step]
        own = slice(sequences.offsets[start], sequences.offsets[start + len(lengths)])
        # The spare last column takes what is left out.
        table = np.full((len(lengths), width + 1), ord("-"), np.uint8)
        table[np.repeat(np.arange(len(lengths)), lengths), columns[own]] = sequences.letters[own]
        yield from rows_of(table[:, :-1])


def old_rows(addition: Addition) -> Iterator[str]:
    alignment = addition.target.alignment
    for rows in batches_of(alignment.sequences):
        columns = addition.old_columns[np.nonzero(alignment.occupied[rows.start : rows.stop])[1]]
        yield from _gapped(alignment.sequences.take(rows), columns, addition.width)


def new_rows(addition: Addition, part: Part) -> Iterator[str]:
    return _gapped(part.sequences, part.columns, addition.width)


class LeftOut(NamedTuple):
    """A run of residues that has no column. Both numbers count from 1, and `after_column` is 0 at a row's start."""

    sequence: str
    position: int
    after_column: int
    residues: str


def left_out_runs(part: Part) -> Iterator[LeftOut]:
    sequences = part.sequences
    runs = Runs.of(part.columns, sequences.offsets)
    owners = np.searchsorted(sequences.offsets, runs.starts, "right") - 1
    for row, start, length, leads in zip(owners.tolist(), *(one.tolist() for one in runs[:3]), strict=True):
        position = start - int(sequences.offsets[row])
        after = 0 if leads else int(part.columns[start - 1]) + 1
        yield LeftOut(sequences.names[row], position + 1, after, sequences.residues[row][position : position + length])


@dataclass(frozen=True, eq=False)
class Added:
    """An alignment with more rows.

    Attributes
    ----------
    rows
        From header to gapped row: the alignment's own, and then the new ones.
    confidence
        By name, for each residue of a new row, the expected share of its pairs that are right; 0 for an insertion.
    left_out
        With `keep_length`, each run of residues that has no column: its `sequence`, `position`, `after_column` and
        `residues`.
    """

    rows: dict[str, str]
    confidence: dict[str, NDArray[np.float64]]
    left_out: list[LeftOut]


def add_sequences(
    alignment: AlignmentLike,
    sequences: SequencesLike,
    *,
    keep_length: bool = False,
    orient: bool = False,
    codons: bool = False,
    genetic_code: int = 1,
    alphabet: AlphabetName | None = None,
    threads: int | None = None,
) -> Added:
    """Add sequences or fragments to an alignment, whose rows stay aligned as they were.

    Parameters
    ----------
    alignment
        An `Alignment`, a Biopython alignment, or a dictionary from header to gapped row.
    sequences
        `Sequences`, a dictionary from header to letters, or Biopython records.
    keep_length
        Add no columns, and leave out the residues that would need them.
    orient
        Turn sequences that are on the other strand from the alignment.
    codons
        Align coding DNA codon by codon. The alignment must keep the frame.
    genetic_code
        NCBI's number for it.
    alphabet
        "protein", "dna" or "rna". By default, told from the alignment's letters.
    threads
        By default, the CPUs that the job may use.

    Examples
    --------
    >>> old = {"a": "MKWVCHEAGWHEYC", "b": "MKWVCH--GWHEYC"}
    >>> pywa.add_sequences(old, {"c": "CHEAGWH"}).rows["c"]
    '----CHEAGWH---'
    """
    old = as_alignment(alignment)
    options = Options(
        keep_length=flag(keep_length, "keep_length"),
        orient=flag(orient, "orient"),
        genetic_code=genetic_code if flag(codons, "codons") else None,
        alphabet=alphabet,
    )
    threads = thread_count(threads)
    target = target_of(old, Layout.plain(old.width), options, "the alignment")
    new, _ = newcomers_of(target, as_sequences(sequences), options, threads)
    addition = Addition(target, new, threads, options.keep_length)
    added = Added(dict(zip(old.sequences.headers, old_rows(addition), strict=True)), {}, [])
    for part in addition.parts(judged=True):
        added.rows.update(zip(part.sequences.headers, new_rows(addition, part), strict=True))
        added.confidence.update(
            zip(part.sequences.names, np.split(part.confidence, part.sequences.offsets[1:-1]), strict=True)
        )
        added.left_out.extend(left_out_runs(part))
    return added
