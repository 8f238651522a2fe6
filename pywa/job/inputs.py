"""Tells whether a job was given raw sequences or alignment samples."""

from collections.abc import Iterable

from pywa.dag.pooling import Part, open_parts, part_from
from pywa.errors import UsageError
from pywa.io.container import is_container
from pywa.io.reading import expand, read_sequences
from pywa.io.selection import Selection
from pywa.io.source import TextStream, label_of, open_bytes
from pywa.io.text import TextFile
from pywa.sequences import Sequences


def what_was_given(inputs: list[str], input_type: str, selection: Selection) -> Sequences | Iterable[Part]:
    files = expand(inputs)
    if input_type == "sequences":
        if len(files) > 1:
            raise UsageError("the sequences of a family must be in one file. For many families, use the pipeline")
        return read_sequences(files[0])
    if input_type == "samples" or len(files) > 1:
        return open_parts(files, selection)
    source = open_bytes(files[0])
    label = label_of(files[0])
    if is_container(source):
        return [part_from(source, label, selection)]
    file = TextFile(TextStream(source, label))
    return file.template.sequences if file.holds_raw_sequences else [selection.apply(file.samples())]
