"""Reads ordinary FASTA-family samples at memory speed.

The scan accepts a sample only when it is sure. At anything else it stops at the start of that sample, and
leaves the verdict and the message to the careful reader.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Bytes, Ints, Longs, Words, Words2D, device, kernel
from pywa.jit.simd import equal, load, low_bits, lowest_bit, popcount, signed, splat
from pywa.random_kernels import mix

# Why the scan stopped.
NEEDS_TEXT, OUTPUT_FULL, UNUSUAL = 0, 1, 2
# The fields of the cursor.
POSITION, LINES, SAMPLES, COLUMNS = 0, 1, 2, 3
# What a byte means, where it is not a residue.
FOREIGN, GAP, SPACE = 0, 1, 2
VECTOR = 64

_LINE_FEED = ord("\n")
_TAB = ord("\t")
_BLANK = ord(" ")
_DASH = ord("-")
_HEADER = ord(">")
_TITLE = ord("<")
_COMMENT = ord(";")
_ZERO = ord("0")
_NINE = ord("9")
_CAPITAL_A = ord("A")
_LONGEST_NUMBERED = 32  # bytes of "Sample N"
_LOG_START = np.frombuffer(b"Sample ", np.uint8)
_LOG_FIELD = np.frombuffer(b"\tAlignment:\t", np.uint8)
_BALIPHY_TITLE = np.frombuffer(b"iterations =", np.uint8)


class Expected(NamedTuple):
    """Keys are the rows' names, then the names to leave out. `names` and `letters` are padded by a vector."""

    names: Bytes
    name_starts: Longs
    name_table: Ints
    letters: Bytes
    letter_starts: Longs
    meaning: Bytes
    is_log: bool
    has_titles: bool


class ScanScratch(NamedTuple):
    """For the sample being read: a bit for each cell of each row, and which keys were seen. `square` has 64 words."""

    row_bits: Words2D
    seen: Bytes
    square: Words


@device
def _name_slot(text: Bytes, start: int, end: int, table: Ints) -> int:
    code = np.uint64(0)
    for position in range(start, end):
        code = code * np.uint64(131) + np.uint64(text[position])
    return signed(mix(code) >> np.uint64(1)) & (len(table) - 1)


@kernel
def index_names(names: Bytes, name_starts: Longs, table: Ints) -> None:
    """Enter the keys in a hash table of -1s, whose size is a power of two. It is probed linearly."""
    for key in range(len(name_starts) - 1):
        slot = _name_slot(names, name_starts[key], name_starts[key + 1], table)
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = key


@device
def _same(left: Bytes, left_start: int, right: Bytes, right_start: int, size: int) -> bool:
    for done in range(0, size, VECTOR):
        if ~equal(load(left, left_start + done), load(right, right_start + done)) & low_bits(size - done):
            return False
    return True


@device
def _starts_with(text: Bytes, start: int, prefix: Bytes) -> bool:
    for index in range(len(prefix)):
        if text[start + index] != prefix[index]:
            return False
    return True


@device
def _is_key(text: Bytes, start: int, end: int, expected: Expected, key: int) -> bool:
    name = expected.name_starts[key]
    return expected.name_starts[key + 1] - name == end - start and _same(text, start, expected.names, name, end - start)


@device
def _find_key(text: Bytes, start: int, end: int, expected: Expected) -> int:
    """Find a row's key by the whole header, and failing that by its first word."""
    table = expected.name_table
    for _ in range(2):
        slot = _name_slot(text, start, end, table)
        while table[slot] >= 0:
            if _is_key(text, start, end, expected, table[slot]):
                return table[slot]
            slot = (slot + 1) & (len(table) - 1)
        word_end = start
        while word_end < end and text[word_end] > _BLANK:
            word_end += 1
        end = word_end
    return -1


@device
def _log_prefix_size(text: Bytes, start: int) -> int:
    """Return the length of "Sample N<tab>Alignment:<tab>"; 0 on another line of the log; -1 where it is hard to say."""
    if not _starts_with(text, start, _LOG_START):
        return 0 if text[start] == _CAPITAL_A else -1  # "Acceptance rates"
    position = start + len(_LOG_START)
    while position < start + _LONGEST_NUMBERED and _ZERO <= text[position] <= _NINE:
        position += 1
    if position == start + len(_LOG_START) or text[position] != _TAB:
        return -1
    if _starts_with(text, position, _LOG_FIELD):
        return position + len(_LOG_FIELD) - start
    return 0 if text[position + 1] > _CAPITAL_A else -1  # a field such as "Loglikelihood"


@device
def _read_block(
    text: Bytes, start: int, size: int, expected: Expected, residue: int, last: int
) -> tuple[np.uint64, int]:
    """Read up to a vector of one row, and return which columns hold residues and how many there are (-1 if wrong).

    Its letters must be the expected ones from number `residue` on, and stop before `last`.
    """
    block = load(text, start)
    residues = ~equal(block, splat(np.uint8(_DASH))) & low_bits(size)
    if residue + popcount(residues) <= last:
        # Each run of residues is one comparison, against the sequence shifted by the gaps before it.
        left = residues
        shift = residue + VECTOR  # past the padding
        while left:
            first = lowest_bit(left)
            # Adding a run's lowest bit carries through the run, and clears it.
            after_run = left & (left + (np.uint64(1) << np.uint64(first)))
            run = left ^ after_run
            if run & ~equal(block, load(expected.letters, shift - first)):
                break
            shift += popcount(run)
            left = after_run
        if not left:
            return residues, size
    # Another spelling, such as lower case or '.' for a gap, goes byte by byte.
    residues = np.uint64(0)
    width = 0
    for position in range(start, start + size):
        meaning = expected.meaning[text[position]]
        if meaning == SPACE:
            continue
        if meaning != GAP:
            if residue == last or meaning != expected.meaning[expected.letters[residue + VECTOR]]:
                return residues, -1
            residues |= np.uint64(1) << np.uint64(width)
            residue += 1
        width += 1
    return residues, width


@device
def _transpose(square: Words) -> None:
    """Transpose 64 by 64 bits, by swapping ever smaller blocks."""
    step = 32
    mask = np.uint64(0xFFFFFFFF)  # the low `step` bits of every 2 · step
    for _ in range(6):
        for base in range(0, 64, 2 * step):
            for low in range(base, base + step):
                swap = ((square[low] >> np.uint64(step)) ^ square[low + step]) & mask
                square[low] ^= swap << np.uint64(step)
                square[low + step] ^= swap
        step >>= 1
        mask ^= mask << np.uint64(step)


@device
def _emit_columns(scratch: ScanScratch, width: int, masks: Words2D, start: int) -> int:
    """Turn rows of bits into columns, without those of gaps alone; returns how many."""
    rows = len(scratch.row_bits)
    square = scratch.square
    for block in range((width + 63) >> 6):
        for word in range(masks.shape[1]):
            for bit in range(64):
                square[bit] = scratch.row_bits[64 * word + bit, block] if 64 * word + bit < rows else np.uint64(0)
            _transpose(square)
            for bit in range(min(64, width - 64 * block)):
                masks[start + 64 * block + bit, word] = square[bit]
    kept = start
    for column in range(start, start + width):
        occupied = np.uint64(0)
        for word in range(masks.shape[1]):
            masks[kept, word] = masks[column, word]
            occupied |= masks[column, word]
        kept += occupied != 0
    return kept - start


@kernel
def scan(text: Bytes, expected: Expected, scratch: ScanScratch, cursor: Longs, masks: Words2D, widths: Longs) -> int:
    """Read samples from `cursor[POSITION]`. The cursor only moves past a sample once the next one has begun."""
    rows = len(scratch.row_bits)
    keys = len(scratch.seen)
    most_columns = 64 * (scratch.row_bits.shape[1] - 2)
    position = cursor[POSITION]
    lines = cursor[LINES]
    # The sample being read.
    width = -1  # until its first row ends
    found = 0  # headers so far
    titled = False
    # The row being read.
    key = -1  # before the sample's first header
    column = 0
    residue = 0  # the next one expected
    last = 0  # where its residues end
    # In a log, where the sample's "Sample N<tab>Alignment:<tab>" is in the text.
    prefix = 0
    prefix_size = 0
    for index in range(keys):
        scratch.seen[index] = 0

    while True:
        # Find the end of the line. Two vectors must follow it, so that no load passes the end of the text.
        end = position
        step = VECTOR
        while step == VECTOR:
            if end + 2 * VECTOR > len(text):
                return NEEDS_TEXT
            step = lowest_bit(equal(load(text, end), splat(np.uint8(_LINE_FEED))))
            end += step
        line = position
        start = position  # of its content
        position = end + 1
        lines += 1

        is_title = False
        if line == end or text[line] == _COMMENT:
            continue
        if not expected.is_log:
            is_title = text[line] == _TITLE or _starts_with(text, line, _BALIPHY_TITLE)
            if is_title:
                start = end
        elif prefix_size and _same(text, line, text, prefix, prefix_size):
            start += prefix_size
        else:
            prefix = line
            prefix_size = _log_prefix_size(text, line)
            if prefix_size < 0:
                return UNUSUAL
            is_title = True
            start = line + prefix_size if prefix_size else end
        is_header = start < end and text[start] == _HEADER

        # A row ends. It must have all its residues, and be as wide as the others.
        if (is_title or is_header) and 0 <= key < rows:
            if residue != last or (width >= 0 and column != width):
                return UNUSUAL
            width = column
        # A sample ends. It must have had every key.
        if found and (is_title or (is_header and found == keys)):
            if found < keys or is_title != expected.has_titles:
                return UNUSUAL
            if cursor[SAMPLES] == len(widths) or cursor[COLUMNS] + width > len(masks):
                return OUTPUT_FULL
            widths[cursor[SAMPLES]] = _emit_columns(scratch, width, masks, cursor[COLUMNS])
            cursor[COLUMNS] += widths[cursor[SAMPLES]]
            cursor[SAMPLES] += 1
            cursor[POSITION] = line
            cursor[LINES] = lines - 1
            key = width = -1
            found = 0
            for index in range(keys):
                scratch.seen[index] = 0
        titled |= is_title

        if is_header:
            while text[end - 1] <= _BLANK:
                end -= 1
            key += 1  # rows mostly keep their order
            if key == keys or not _is_key(text, start + 1, end, expected, key):
                key = _find_key(text, start + 1, end, expected)
            if key < 0 or scratch.seen[key] or titled != expected.has_titles:
                return UNUSUAL
            scratch.seen[key] = 1
            found += 1
            if key < rows:
                column = 0
                residue = expected.letter_starts[key]
                last = expected.letter_starts[key + 1]
                scratch.row_bits[key, 0] = 0
        elif start < end and key < rows:
            if key < 0:
                return UNUSUAL
            for block in range(start, end, VECTOR):
                bits, size = _read_block(text, block, min(VECTOR, end - block), expected, residue, last)
                if size < 0 or column + size > most_columns:
                    return UNUSUAL
                # The bits straddle two words. The second is shifted in two steps, since a shift by 64 is undefined.
                word = column >> 6
                shift = np.uint64(column & 63)
                scratch.row_bits[key, word] |= bits << shift
                scratch.row_bits[key, word + 1] = (bits >> np.uint64(1)) >> (np.uint64(63) - shift)
                column += size
                residue += popcount(bits)
