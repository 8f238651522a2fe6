"""The hash tables that turn samples into walks. A hash only finds candidates; equality is always checked.

Each table has a power of two of slots, is under half full, and is probed linearly. An empty slot holds -1.
"""

from typing import NamedTuple

import numpy as np

from pywa.jit import Doubles, Ints, Ints2D, Longs, Words, Words2D, device, kernel
from pywa.jit.simd import load, select, signed, splat, store
from pywa.random_kernels import GOLDEN, mix

# The fields of `DagTables.counts`.
CLASSES, EDGES = 0, 1
_LANES = 16  # of int32 in a vector


class Edges(NamedTuple):
    """Columns. One is known by its source and mask, since target = source + mask."""

    source: Ints
    target: Ints
    masks: Words2D
    table: Ints


class Classes(NamedTuple):
    """Nodes, known by `positions`: the residues used of each row. Their hash is Σ row_keys[row] · positions[row].

    `latest_edge` is the edge by which a node was last left, or -1.
    """

    positions: Ints2D
    hashes: Words
    table: Ints
    latest_edge: Ints
    row_keys: Words


class DagTables(NamedTuple):
    """A DAG being built. `counts` says how much of the arrays is in use, and `weights` is by edge."""

    edges: Edges
    classes: Classes
    weights: Doubles
    counts: Longs


@device
def same_mask(left: Words2D, left_index: int, right: Words2D, right_index: int) -> bool:
    for word in range(left.shape[1]):
        if left[left_index, word] != right[right_index, word]:
            return False
    return True


@device
def _edge_slot(edges: Edges, source: int, masks: Words2D, column: int) -> int:
    """Return the slot that holds this column, or the empty one where it belongs."""
    code = np.uint64(source) * GOLDEN
    for word in range(masks.shape[1]):
        code = mix(code ^ masks[column, word])
    wrap = len(edges.table) - 1
    slot = signed(code >> np.uint64(1)) & wrap
    while edges.table[slot] >= 0:
        if edges.source[edges.table[slot]] == source and same_mask(edges.masks, edges.table[slot], masks, column):
            break
        slot = (slot + 1) & wrap
    return slot


@device
def _class_slot(classes: Classes, node: int) -> int:
    """Return the slot of the class with this node's positions, or the empty one where it belongs."""
    wrap = len(classes.table) - 1
    slot = signed(mix(classes.hashes[node]) >> np.uint64(1)) & wrap
    while classes.table[slot] >= 0:
        other = classes.table[slot]
        if classes.hashes[other] == classes.hashes[node]:
            difference = 0
            for row in range(classes.positions.shape[1]):
                difference |= classes.positions[other, row] ^ classes.positions[node, row]
            if not difference:
                break
        slot = (slot + 1) & wrap
    return slot


@device
def _step(before: Ints, mask: Words, after: Ints) -> None:
    """after[row] = before[row] + the mask's bit for that row."""
    whole = len(before) & ~(_LANES - 1)
    for row in range(0, whole, _LANES):
        used = select(mask[row >> 6] >> np.uint64(row & 63), splat(np.int32(1)), splat(np.int32(0)))
        store(after, row, load(before, row) + used)
    for row in range(whole, len(before)):
        after[row] = before[row] + np.int32((mask[row >> 6] >> np.uint64(row & 63)) & np.uint64(1))


@device
def _edge_of(tables: DagTables, source: int, masks: Words2D, column: int) -> int:
    """Find the edge, or add it and, if that is new too, its target."""
    edges = tables.edges
    classes = tables.classes
    slot = _edge_slot(edges, source, masks, column)
    if edges.table[slot] >= 0:
        return edges.table[slot]
    # The target is worked out in the first unused place, which it keeps only if it is new.
    fresh = tables.counts[CLASSES]
    _step(classes.positions[source], masks[column], classes.positions[fresh])
    code = np.uint64(0)
    for row in range(len(classes.row_keys)):
        code += classes.row_keys[row] * np.uint64(classes.positions[fresh, row])
    classes.hashes[fresh] = code
    class_slot = _class_slot(classes, fresh)
    if classes.table[class_slot] < 0:
        classes.table[class_slot] = fresh
        classes.latest_edge[fresh] = -1
        tables.counts[CLASSES] += 1
    edge = tables.counts[EDGES]
    tables.counts[EDGES] += 1
    edges.table[slot] = edge
    edges.source[edge] = source
    edges.target[edge] = classes.table[class_slot]
    for word in range(masks.shape[1]):
        edges.masks[edge, word] = masks[column, word]
    tables.weights[edge] = 0
    return edge


@kernel
def index_edges(edges: Edges, count: int) -> None:
    """Enter the first `count` edges in an empty table."""
    for edge in range(count):
        edges.table[_edge_slot(edges, edges.source[edge], edges.masks, edge)] = edge


@kernel
def index_classes(classes: Classes, count: int) -> None:
    """Enter the first `count` classes in an empty table."""
    for node in range(count):
        classes.table[_class_slot(classes, node)] = node


@kernel
def add_walks(tables: DagTables, masks: Words2D, widths: Longs, weights: Doubles, walk: Ints) -> None:
    """Add samples, and write the edge of each column to `walk`. There must be room for every column to be new."""
    column = 0
    for sample in range(len(widths)):
        node = 0
        for _ in range(widths[sample]):
            # Most samples leave a node as the one before did, which saves the hash.
            edge = signed(tables.classes.latest_edge[node])
            if edge < 0 or not same_mask(tables.edges.masks, edge, masks, column):
                edge = _edge_of(tables, node, masks, column)
                tables.classes.latest_edge[node] = edge
            tables.weights[edge] += weights[sample]
            walk[column] = edge
            node = tables.edges.target[edge]
            column += 1


@kernel
def add_edges(tables: DagTables, other: Edges, weights: Doubles, node_map: Ints, edge_map: Ints) -> None:
    """Add another DAG's edges, and map its numbers to those here. `node_map` starts as zeros.

    The edges come in topological order, so an edge's source is mapped before the edge is reached. One without residues
    leads nowhere new, and is mapped to -1.
    """
    for index in range(len(weights)):
        residues = np.uint64(0)
        for word in other.masks[index]:
            residues |= word
        if not residues:
            node_map[other.target[index]] = node_map[other.source[index]]
            edge_map[index] = -1
            continue
        edge = _edge_of(tables, signed(node_map[other.source[index]]), other.masks, index)
        tables.weights[edge] += weights[index]
        node_map[other.target[index]] = tables.edges.target[edge]
        edge_map[index] = edge


@kernel
def find_walks(edges: Edges, masks: Words2D, widths: Longs, walk: Ints) -> None:
    """Write the edge of each column to `walk`, or -1 from where a sample leaves the DAG."""
    column = 0
    for width in widths:
        node = 0
        for _ in range(width):
            walk[column] = edges.table[_edge_slot(edges, node, masks, column)] if node >= 0 else -1
            node = edges.target[walk[column]] if walk[column] >= 0 else -1
            column += 1


@device
def _precedes(positions: Ints2D, depth: Longs, rows: Ints, left: int, right: int) -> bool:
    if depth[left] != depth[right]:
        return depth[left] < depth[right]
    for row in rows:
        if positions[left, row] != positions[right, row]:
            return positions[left, row] > positions[right, row]
    return False


@kernel
def sort_classes(positions: Ints2D, depth: Longs, rows: Ints, order: Ints, spare: Ints) -> None:
    """Merge-sort `order` by residues used, and then by the positions in `rows`.

    A column uses at least one residue, so this order is topological. Before each pass, runs of `run` are sorted.
    """
    count = len(order)
    run = 1
    while run < count:
        for start in range(0, count, 2 * run):
            middle = min(start + run, count)
            end = min(start + 2 * run, count)
            left = start
            right = middle
            for place in range(start, end):
                if right == end or (left < middle and _precedes(positions, depth, rows, order[left], order[right])):
                    spare[place] = order[left]
                    left += 1
                else:
                    spare[place] = order[right]
                    right += 1
        for place in range(count):
            order[place] = spare[place]
        run *= 2


@kernel
def permute_rows(table: Ints2D, order: Ints, spare: Ints) -> None:
    """`table[:] = table[order]` without a copy, cycle by cycle. `order[place] = place` marks a place as done."""
    for start in range(len(order)):
        for row in range(len(spare)):
            spare[row] = table[start, row]
        place = start
        while order[place] != place:
            origin = order[place]
            for row in range(len(spare)):
                table[place, row] = spare[row] if origin == start else table[origin, row]
            order[place] = place
            place = origin
