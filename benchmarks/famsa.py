"""FAMSA 2 as a command, on one thread: `python benchmarks/famsa.py IN > OUT`. It needs `pip install pyfamsa`."""

import sys
from pathlib import Path

import pyfamsa

# FAMSA refuses these. They are put back afterwards, so that the output has the input's letters.
_REFUSED = b"UOJ"


def _with_letters(row: bytes, letters: bytes) -> bytes:
    if not any(letter in letters for letter in _REFUSED):
        return row
    own = iter(letters)
    return bytes(cell if cell == ord("-") else next(own) for cell in row)


def main() -> None:
    entries = (entry.partition(b"\n") for entry in Path(sys.argv[1]).read_bytes().split(b">")[1:])
    given = {header: lines.replace(b"\n", b"") for header, _, lines in entries}
    as_unknown = bytes.maketrans(_REFUSED, b"X" * len(_REFUSED))
    sequences = [pyfamsa.Sequence(header, letters.translate(as_unknown)) for header, letters in given.items()]
    for row in pyfamsa.Aligner(threads=1).align(sequences):
        sys.stdout.buffer.write(b">%b\n%b\n" % (row.id, _with_letters(row.sequence, given[row.id])))


if __name__ == "__main__":
    main()
