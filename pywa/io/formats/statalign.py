"""StatAlign's log: FASTA, or rows of a name and letters, behind a prefix on each line. It is read and not written."""

import re

from pywa.io.formats.fasta import FastaSplitter
from pywa.io.source import TextStream

OPENING = re.compile(rb"Sample[ \t]+\d+[ \t]+Alignment:[ \t]*")


def split(stream: TextStream) -> FastaSplitter:
    return FastaSplitter(stream, log_prefix=OPENING)
