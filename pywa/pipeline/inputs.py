"""Tells whether a job was given raw sequences or alignment samples."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import cast

from pywa.dag.graph import Dag
from pywa.dag.pooling import Part, StoredDag, open_parts, part_from
from pywa.errors import InputError, UsageError
from pywa.io.cds import RawInput, as_raw_input
from pywa.io.container import is_container
from pywa.io.reading import expand, read_raw
from pywa.io.selection import Selection
from pywa.io.source import PathLike, TextStream, label_of, open_bytes
from pywa.io.text import TextFile
from pywa.pipeline.options import Options
from pywa.samples import Samples
from pywa.sequences import Sequences, SequencesLike, fold

Input = SequencesLike | Samples | Dag | PathLike | Sequence[PathLike]

_MANY_FAMILIES = "For several families, use 'pywa batch'. The sequences of one family must be in one file"


def _opened(path: str, selection: Selection) -> TextFile | Part:
    source = open_bytes(path)
    label = label_of(path)
    return part_from(source, label, selection) if is_container(source) else TextFile(TextStream(source, label))


def _as_part(file: TextFile | Part, selection: Selection) -> Part:
    return selection.apply(file.samples()) if isinstance(file, TextFile) else file


def _refuse_families(files: list[TextFile | Part]) -> None:
    """Refuse several files of raw sequences. Rows without gaps are samples only if all files have the same."""
    raw = [file for file in files if isinstance(file, TextFile) and file.holds_raw_sequences]
    is_unaligned = any(file.template.is_ragged and not file.template.is_a3m for file in raw)
    contents = {tuple(sorted(map(fold, file.template.sequences.residues))) for file in raw}
    if len(raw) == len(files) and (is_unaligned or len(contents) > 1):
        raise InputError(
            f"{' and '.join(file.label for file in raw)} hold raw sequences: these are several families, and not "
            f"samples of one alignment. {_MANY_FAMILIES}."
        )


def _from_files(inputs: list[str], options: Options) -> RawInput | Iterable[Part]:
    selection = options.selection
    paths = expand(inputs)
    if options.input_type == "sequences":
        if len(paths) > 1:
            raise UsageError(f"{len(paths)} files of sequences were given. {_MANY_FAMILIES}")
        return read_raw(paths[0], options.codons, options.genetic_code)
    if options.input_type == "samples":
        return open_parts(paths, selection)
    # The first two files show what the input is. The others are opened in their turn.
    files = (_opened(path, selection) for path in paths)
    opening = list(islice(files, 2))
    if len(opening) > 1:
        _refuse_families(opening)
    elif isinstance(opening[0], TextFile) and opening[0].holds_raw_sequences:
        return opening[0].raw_input(options.codons, options.genetic_code)
    return (_as_part(file, selection) for file in chain(opening, files))


def paths_of(source: Input) -> list[str]:
    """Return the paths that the input is, or none if it is in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    return [os.fsdecode(item) for item in items if isinstance(item, str | os.PathLike)]


def _content_of(source: Input, options: Options) -> RawInput | Iterable[Part]:
    if paths := paths_of(source):
        return _from_files(paths, options)
    if not isinstance(source, Samples | Dag):
        if options.input_type == "samples":
            raise UsageError("input_type='samples' needs Samples, a Dag, or the paths of sample files.")
        return as_raw_input(cast(SequencesLike, source), options.codons, options.genetic_code)
    if options.input_type == "sequences":
        return RawInput(source.sequences, options.genetic_code)
    return [StoredDag(source, "the DAG") if isinstance(source, Dag) else options.selection.apply(source)]


def opened(source: Input, options: Options) -> tuple[Sequences | Iterable[Part], Options]:
    """Return the raw sequences or the chains of samples, and the options with any genetic code that entries state."""
    content = _content_of(source, options)
    if isinstance(content, RawInput):
        return content.sequences, replace(options, genetic_code=content.genetic_code)
    return content, options
