"""Joins the reading frames of each block of rows into the whole family's."""

from pywa.coding.frames import Reading
from pywa.sequences import Sequences


def joined_reading(sequences: Sequences, blocks: list[list[int]], readings: list[Reading]) -> Reading:
    """Return the frames of all the rows. One that is in no block is read in threes from its start."""
    if len(blocks[0]) == len(sequences):
        return readings[0]
    read = {
        row: starts
        for block, reading in zip(blocks, readings, strict=True)
        for row, starts in zip(block, reading.starts, strict=True)
    }
    return Reading.of_some(sequences, readings[0].genetic_code, read)
