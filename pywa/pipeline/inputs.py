"""Tells whether a job was given raw sequences or alignment samples."""

import os
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import cast

from pywa.dag.graph import Dag
from pywa.dag.pooling import Part, StoredDag, open_parts, part_from
from pywa.errors import InputError, UsageError
from pywa.io.container import is_container
from pywa.io.reading import expand, read_sequences
from pywa.io.selection import Selection
from pywa.io.source import PathLike, TextStream, label_of, open_bytes
from pywa.io.text import TextFile
from pywa.pipeline.options import Options
from pywa.samples import Samples
from pywa.sequences import Sequences, SequencesLike, as_sequences, fold

Input = SequencesLike | Samples | Dag | PathLike | Sequence[PathLike]

_MANY_FAMILIES = "For several families, use 'pywa batch'. The sequences of one family must be in one file"


def _opened(path: str, selection: Selection) -> TextFile | Part:
    source = open_bytes(path)
    label = label_of(path)
    return part_from(source, label, selection) if is_container(source) else TextFile(TextStream(source, label))


def _as_part(file: TextFile | Part, selection: Selection) -> Part:
    return selection.apply(file.samples()) if isinstance(file, TextFile) else file


def _refuse_families(files: list[TextFile | Part]) -> None:
    """Equally long rows without gaps may be a sample too, but then all files hold the same sequences."""
    raw = [file for file in files if isinstance(file, TextFile) and file.holds_raw_sequences]
    is_unaligned = any(file.template.is_ragged and not file.template.is_a3m for file in raw)
    contents = {tuple(sorted(map(fold, file.template.sequences.residues))) for file in raw}
    if len(raw) == len(files) and (is_unaligned or len(contents) > 1):
        raise InputError(
            f"{' and '.join(file.label for file in raw)} hold raw sequences: these are several families, and not "
            f"samples of one alignment. {_MANY_FAMILIES}."
        )


def _from_files(inputs: list[str], input_type: str, selection: Selection) -> Sequences | Iterable[Part]:
    paths = expand(inputs)
    if input_type == "sequences":
        if len(paths) > 1:
            raise UsageError(f"{len(paths)} files of sequences were given. {_MANY_FAMILIES}")
        return read_sequences(paths[0])
    if input_type == "samples":
        return open_parts(paths, selection)
    # The first two files show what the input is. The others are opened in their turn.
    files = (_opened(path, selection) for path in paths)
    opening = list(islice(files, 2))
    if len(opening) > 1:
        _refuse_families(opening)
    elif isinstance(opening[0], TextFile) and opening[0].holds_raw_sequences:
        return opening[0].sequences()
    return (_as_part(file, selection) for file in chain(opening, files))


def paths_of(source: Input) -> list[str]:
    """Return the paths that the input is, or none if it is in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    return [os.fsdecode(item) for item in items if isinstance(item, str | os.PathLike)]


def opened(source: Input, options: Options) -> Sequences | Iterable[Part]:
    """Return the raw sequences, or else the chains of samples."""
    if paths := paths_of(source):
        return _from_files(paths, options.input_type, options.selection)
    if not isinstance(source, Samples | Dag):
        if options.input_type == "samples":
            raise UsageError("input_type='samples' needs Samples, a Dag, or the paths of sample files.")
        return as_sequences(cast(SequencesLike, source))
    if options.input_type == "sequences":
        return source.sequences
    return [StoredDag(source, "the DAG") if isinstance(source, Dag) else options.selection.apply(source)]
