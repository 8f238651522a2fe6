"""The `.put` file: the placements of some batches of sequences, which cluster jobs compute and one job gathers."""

import hashlib
import logging
from collections.abc import Sequence

import numpy as np

from pywa.errors import InputError
from pywa.io.container import ContainerReader, ContainerWriter, FileKind
from pywa.io.output import open_output
from pywa.io.source import PathLike, label_of, open_bytes
from pywa.placement.addition import Queries, place_batches
from pywa.placement.placing import Placement
from pywa.placement.target import Target
from pywa.sequences import Sequences

log = logging.getLogger(__name__)

KIND = FileKind(".put", 1)


def _digest(new: Queries) -> str:
    digest = hashlib.sha256(repr(sorted(new.aside)).encode())
    for residues in new.units.residues:
        digest.update(residues.encode() + b"\n")
    return digest.hexdigest()


def _first_row(new: Queries) -> Sequences:
    """Return one row, since the container wants some. All of them would be far larger than their placements."""
    return new.sequences.take([0])


def write_chunk(
    path: PathLike, target: Target | None, new: Queries, chunk: tuple[int, int], threads: int | None
) -> None:
    """Write chunk K of N: every N-th batch from the K-th, or none without a target."""
    first, step = chunk
    numbers = list(range(first - 1, len(new.batches), step)) if target else []
    spans = [[new.batches[number].start, new.batches[number].stop] for number in numbers]
    profile = target.placer.fingerprint if target else ""
    with open_output(path) as stream:
        writer = ContainerWriter(stream, KIND, _first_row(new), family=_digest(new), profile=profile, batches=spans)
        for placement in place_batches(target, new, numbers, threads) if target else ():
            writer.write(placement.states.astype(np.int32))
            writer.write(placement.near)
            writer.write(placement.whole)


def _read_placement(reader: ContainerReader, target: Target, new: Queries, rows: range) -> Placement:
    offsets = new.offsets(rows)
    placement = target.placer.nowhere(int(offsets[-1]))
    states, near, whole = reader.read_array("<i4"), reader.read_array("u1"), reader.read_array("u1")
    reader.check(len(states) == len(near) == len(whole) == offsets[-1], "a batch has the wrong size")
    placed = np.flatnonzero(states >= 0)
    starts_a_row = np.diff(np.searchsorted(offsets, placed, "right")) > 0
    is_inside = np.all((states >= -1) & (states < target.scaffold.size))
    reader.check(is_inside and np.all((np.diff(states[placed]) > 0) | starts_a_row), "a placement is not valid")
    for own, stored in zip(placement, (states, near, whole), strict=True):
        own[:] = stored
    return placement


def read_chunks(paths: Sequence[PathLike], target: Target, new: Queries) -> dict[int, Placement]:
    """Return the placements by batch. The caller places what the files lack, so the result never depends on them."""
    numbers = {(rows.start, rows.stop): number for number, rows in enumerate(new.batches)}
    family = _digest(new) if paths else ""
    found = {}
    for path in paths:
        reader = ContainerReader(open_bytes(path), KIND, label_of(path))
        if reader.field("family", str) != family:
            raise InputError(
                f"{reader.label}: it places other sequences. Give the chunks of this input and these options."
            )
        spans = reader.field("batches", list)
        reader.check(
            all(isinstance(span, list) and list(map(type, span)) == [int, int] for span in spans),
            "a batch is not valid",
        )
        if reader.field("profile", str) != target.placer.fingerprint or any(
            tuple(span) not in numbers for span in spans
        ):
            log.warning("%s was made with another profile or version, so its sequences are placed again", reader.label)
            continue
        for span in spans:
            found[numbers[tuple(span)]] = _read_placement(reader, target, new, range(*span))
        reader.finish()
    if paths and len(found) < len(numbers):
        log.warning("the chunks lack %d of %d batches, which are placed now", len(numbers) - len(found), len(numbers))
    return found
