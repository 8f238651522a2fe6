"""NEXUS, with the comments and quotes that Newick shares. A comment on the second line holds the calibration."""

import logging
import re
from collections.abc import Iterator, Sequence

from pywa.alphabet import alphabet_of
from pywa.io.formats.blocks import Line, Malformed, labelled, shown, split_blocks
from pywa.io.records import RawSample, Record, Rows, calibration_in
from pywa.io.source import TextStream
from pywa.sequences import list_names

log = logging.getLogger(__name__)

OPENING = re.compile(rb"(?im)^[ \t]*#NEXUS")
# A quoted name, a {set} or (set) of states, a word, or the end of a line or of the matrix.
_TOKEN = rb"'(?:[^']|'')*'|\{[^}]*\}|\([^)]*\)|[^\s'{(;]+|[;\n]"
# What MrBayes and IQ-TREE both read in a matrix. MrBayes reads nothing in quotes.
_PLAIN_NAME = re.compile(r"[\w.][\w.-]*", re.ASCII)
# What parts the fields of a name, as in "Homo sapiens", "A/Perth/16" and "sp|P69905". Biopython refuses a bare '-',
# so that goes too from a name that has to change anyway.
_SEPARATOR = re.compile(r"[\s/|-]")


def without_comments(text: bytes) -> bytes:
    """Return NEXUS or Newick without its nested [comments]. Their line feeds stay, to keep line numbers."""
    kept = []
    start = 0  # of the comment that is open, or else of the text not yet kept
    depth = 0
    is_quoted = False
    for match in re.finditer(rb"[\[\]']", text):
        if match[0] == b"'":
            is_quoted ^= not depth  # in a comment it is an apostrophe
        elif match[0] == b"[" and not is_quoted:
            if not depth:
                kept.append(text[start : match.start()])
                start = match.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append(b"\n" * text.count(b"\n", start, match.end()))
                start = match.end()
    return b"".join([*kept, b"" if depth else text[start:]])


def _quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


def quote_name(name: str) -> str:
    """Return a name for Newick. IQ-TREE takes quotes for part of the name, so only Newick's own marks get them."""
    return _quoted(name) if re.search(r"""[\s()\[\]{}'":;,]""", name) else name


def _matrix_names(names: Sequence[str], warn: bool) -> list[str]:
    """Return the names with '_' for each separator if MrBayes can then read them all, and otherwise in quotes."""
    joined = [name if _PLAIN_NAME.fullmatch(name) else _SEPARATOR.sub("_", name) for name in names]
    is_readable = all(map(_PLAIN_NAME.fullmatch, joined)) and len(set(joined)) == len(joined)
    odd = [name for name in names if not _PLAIN_NAME.fullmatch(name)]
    if odd and warn and is_readable:
        log.warning("NEXUS has '_' between the parts of the names %s, so that MrBayes can read them", list_names(odd))
    elif odd and warn:
        log.warning(
            "MrBayes cannot read the names %s. For it, keep to letters, digits, '_', '.' and '-'", list_names(odd)
        )
    return joined if is_readable else [name if _PLAIN_NAME.fullmatch(name) else _quoted(name) for name in names]


def _unquote(token: bytes) -> bytes:
    return token[1:-1].replace(b"''", b"'") if token.startswith(b"'") else token


def _matrix(text: bytes, line: int, count: int | None, width: int | None, is_interleaved: bool) -> list[Record]:
    """Return the rows in the text after the word MATRIX, which is on `line`. They should be `count` of that `width`."""
    records: dict[bytes, Record] = {}
    by_meaning: dict[bytes, Record] = {}  # NEXUS ignores case, and reads '_' as a space
    current = None  # the row being read; with none, the next token is a name
    filled = 0
    for match in re.finditer(_TOKEN, text):
        token = match[0]
        if token == b";":
            return list(records.values())
        if token == b"\n":
            line += 1
            if is_interleaved or width is None or filled >= width:
                current = None
        elif current is None:
            name = _unquote(token)
            if name in records and not is_interleaved:
                raise Malformed(line, f"the name {shown(token)} is repeated")
            meaning = name.lower().replace(b"_", b" ")
            is_later_block = is_interleaved and len(records) >= (count or 0)
            current = records.get(name) or (by_meaning.get(meaning) if is_later_block else None)
            if current is None:
                current = records[name] = by_meaning[meaning] = Record(name, line)
            filled = 0
        else:
            letters = b"?" if token.startswith((b"{", b"(")) else token
            current.parts.append(letters)
            filled += len(letters)
    raise Malformed(line, "the MATRIX does not end with ';'")


def _transposed(sites: list[Record], above: bytes, line: int) -> list[Record]:
    """Return the rows of a matrix that has a line for each site. The text `above` it names the taxa."""
    listed = re.findall(rb"(?i)\btaxlabels\b((?:'[^']*'|[^;'])*);", above)
    if not listed:
        raise Malformed(line, "a matrix with TRANSPOSE needs TAXLABELS")
    names = [_unquote(token) for token in re.findall(_TOKEN, listed[-1]) if token != b"\n"]
    for site in sites:
        if len(site.text) != len(names):
            raise Malformed(site.line, f"site {shown(site.header)} has {len(site.text)} states for {len(names)} taxa")
    states = b"".join(site.text for site in sites)
    return [Record(name, line, [states[row :: len(names)]]) for row, name in enumerate(names)]


def _spell_out(records: list[Record], settings: dict[bytes, bytes], width: int | None) -> None:
    """Replace the file's own gap, and the character that means "as in the first row"."""
    first = records[0].text if records else b""
    same = settings.get(b"matchchar")
    for record in records:
        row = record.text.replace(settings.get(b"gap", b"-"), b"-")
        if width is not None and len(row) != width:
            raise Malformed(record.line, f"row {shown(record.header)} has {len(row)} columns, but NCHAR is {width}")
        if same and len(row) == len(first):
            row = bytes(above if letter == same[0] else letter for letter, above in zip(row, first, strict=True))
        record.parts = [row]


def _dimension(name: bytes, text: bytes) -> int | None:
    stated = re.findall(rb"(?i)\b%b\s*=\s*['\"]?(\d{1,10})\b" % name, text)
    return int(stated[-1]) if stated else None


def _parse(lines: list[Line]) -> RawSample:
    whole = b"".join(line.text for line in lines)
    text = without_comments(whole)
    block = re.search(rb"(?is)\bbegin\s+(?:data|characters)\s*;(?P<commands>.*?)\bmatrix\b", text)
    if not block:
        raise Malformed(lines[0].number, "there is no DATA or CHARACTERS block with a MATRIX")
    commands = block["commands"].lower()
    settings = dict(re.findall(rb"(\w+)\s*=\s*['\"]?([^\s;'\"]+)", commands))
    layout = b" ".join(re.findall(rb"\bformat\b[^;]*", commands))
    is_interleaved, is_transposed = (
        word in layout and settings.get(word) != b"no" for word in (b"interleave", b"transpose")
    )
    above = text[: block.end()]
    taxa, width = (_dimension(name, above) for name in (b"ntax", b"nchar"))
    matrix_line = lines[0].number + above.count(b"\n")
    shape = (width, taxa) if is_transposed else (taxa, width)
    records = _matrix(text[block.end() :], matrix_line, *shape, is_interleaved)
    if is_transposed:
        records = _transposed(records, above, matrix_line)
    _spell_out(records, settings, width)
    note = re.search(rb"\[calibration=[^\]]*\]", whole)
    return RawSample(records, calibration=calibration_in(note[0]) if note else None)


def split(stream: TextStream) -> Iterator[RawSample]:
    return split_blocks(stream, "NEXUS", OPENING, _parse, semicolon_comments=False)


def format_rows(rows: Rows) -> str:
    note = rows.note("[{}]\n")
    names = _matrix_names(rows.sequences.names, warn=rows.sample in (None, 1))
    datatype = alphabet_of(rows.sequences, rows.alphabet).name.upper()
    return (
        f"#NEXUS\n{note}BEGIN DATA;\n"
        f"DIMENSIONS NTAX={len(rows.texts)} NCHAR={rows.width};\n"
        f"FORMAT DATATYPE={datatype} MISSING=? GAP=-;\n"
        f"MATRIX\n{labelled(names, rows.texts)};\nEND;\n"
    )
