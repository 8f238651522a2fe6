"""Tells which families some files and folders hold, and whether as raw sequences or as samples."""

import logging
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from pywa.batch.families import families_in
from pywa.dag.pooling import StoredDag
from pywa.errors import PywaError
from pywa.pipeline.inputs import opened
from pywa.pipeline.options import Options
from pywa.sequences import Sequences, fold

log = logging.getLogger(__name__)

_FILES_COMPARED = 8


class ListedFamily(NamedTuple):
    """`input_type` is "sequences", "samples", or "unreadable"."""

    path: str
    input_type: str


class _Content(NamedTuple):
    input_type: str
    residues: frozenset[str] = frozenset()

    @property
    def is_unaligned(self) -> bool:
        return self.input_type == "sequences" and len(set(map(len, self.residues))) > 1


def _content_of(path: str) -> _Content:
    """Read as much of a file as shows what `pywa run` takes it for."""
    try:
        found, _ = opened(path, Options())
        if isinstance(found, Sequences):
            input_type, sequences = "sequences", found
        else:
            part = next(iter(found))
            input_type, sequences = "samples", (part.dag if isinstance(part, StoredDag) else part).sequences
    except PywaError as error:
        log.warning("%s", error)
        return _Content("unreadable")
    return _Content(input_type, frozenset(fold(residues) for residues in sequences.residues if residues))


def _are_one_family(contents: Iterable[_Content]) -> bool:
    """Return whether the files are aligned and have sequences in common, as one family's samples do."""
    readable = [content for content in contents if content.residues]
    if any(content.is_unaligned for content in readable):
        return False
    return len(readable) < 2 or any(other.residues & readable[0].residues for other in readable[1:])


def _told_families(path: str, files: list[str]) -> list[ListedFamily]:
    first = list(map(_content_of, files[:_FILES_COMPARED]))
    if len(files) > 1 and _are_one_family(first):
        return [ListedFamily(path, "samples")]
    contents = chain(first, map(_content_of, files[_FILES_COMPARED:]))
    return [ListedFamily(file, content.input_type) for file, content in zip(files, contents, strict=True)]


def list_families(paths: Iterable[str], input_type: str = "auto") -> Iterator[ListedFamily]:
    """Yield a family for each file. A folder holds one family's samples, or else a family in each of its files."""
    for path in paths:
        files = [path] if input_type == "samples" else [family.inputs[0] for family in families_in([path])]
        if not files:
            yield ListedFamily(path, "unreadable")
        elif input_type == "auto":
            yield from _told_families(path, files)
        else:
            yield from (ListedFamily(file, input_type) for file in files)
