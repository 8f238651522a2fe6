"""Draws a tree with its support."""

from collections.abc import Collection, Mapping
from html import escape
from typing import NamedTuple

from pywa.trees.tree import Tree

# In pixels.
_LEFT = 30
_NARROWEST, _WIDEST, _WIDTH_FOR_EACH_LEAF = 380, 700, 12
_LETTER_WIDTH = 7.5
_LABEL_WIDTH, _LABEL_HEIGHT = 24, 9
_ROW_HEIGHT = 17
_SCALE_BARS = 5  # about this many would span the tree
_LONGEST_NAME = 40


class _RootedNode(NamedTuple):
    """A node of a rooted tree, with its parent, the split between them, and its distance from the root."""

    node: int
    parent: int
    split: int
    depth: float


def _preorder(tree: Tree, top: int) -> list[_RootedNode]:
    """Return the nodes in preorder from the root `top`, which is their order from top to bottom."""
    order = []
    waiting = [_RootedNode(top, -1, 0, 0.0)]
    while waiting:
        order.append(here := waiting.pop())
        # Each branch is numbered as the node below it in the tree's own order.
        ways = [(child, child) for child in tree.children[here.node]]
        ways += [(int(tree.parents[here.node]), here.node)] if here.node < len(tree.splits) else []
        for node, branch in reversed(ways):
            if node != here.parent:
                depth = here.depth + max(float(tree.lengths[branch]), 0)
                waiting.append(_RootedNode(node, here.node, tree.splits[branch], depth))
    return order


def _centre(tree: Tree) -> int:
    """Return the inner node whose farthest leaf is nearest. That leaf is always one end of the longest path."""
    end = 0
    distances = []
    for _ in range(2):
        end = max(_preorder(tree, end), key=lambda one: one.depth).node
        distances.append({one.node: one.depth for one in _preorder(tree, end)})
    return min(range(len(tree.taxa), len(tree.splits) + 1), key=lambda node: max(far[node] for far in distances))


def tree_svg(tree: Tree, support: Mapping[int, float], marked: Collection[int] = (), unit: str = "site") -> str:
    """Return a phylogram as SVG, in which the `marked` splits stand out."""
    order = _preorder(tree, _centre(tree))
    leaves = [one.node for one in order if one.node < len(tree.taxa)]
    y = {leaf: _ROW_HEIGHT * (place + 1.0) for place, leaf in enumerate(leaves)}
    below: dict[int, list[float]] = {}
    for node, parent, _, _ in reversed(order):
        if node not in y:
            y[node] = (below[node][0] + below[node][-1]) / 2
        below.setdefault(parent, []).append(y[node])
    width = min(max(_WIDTH_FOR_EACH_LEAF * len(leaves), _NARROWEST), _WIDEST)
    scale = width / max(*(one.depth for one in order), 1e-9)
    x = {one.node: _LEFT + scale * one.depth for one in order}
    bar = float(f"{width / scale / _SCALE_BARS:.1g}")
    height = _ROW_HEIGHT * (len(leaves) + 3)

    branches = "".join(f"M{x[p]:.1f} {y[p]:.1f}V{y[n]:.1f}H{x[n]:.1f}" for n, p, _, _ in order[1:])
    parts = [f'<path d="{branches}M{_LEFT} {height - 20}h{bar * scale:.1f}"/>']
    if marked:
        thick = "".join(f"M{x[p]:.1f} {y[n]:.1f}H{x[n]:.1f}" for n, p, split, _ in order if split in marked)
        parts.append(f'<path class="marked" d="{thick}"/>')
    for leaf in leaves:
        parts.append(f'<text x="{x[leaf] + 4:.1f}" y="{y[leaf] + 4}">{escape(tree.taxa[leaf])} </text>')
    inner = [one for one in order[1:] if one.node >= len(tree.taxa)]
    labelled: list[int] = []
    # Where labels would overlap, a marked branch keeps its own, and then the better supported one.
    for node, _, split, _ in sorted(inner, key=lambda one: (one.split not in marked, -support[one.split])):
        if all(abs(x[node] - x[other]) > _LABEL_WIDTH or abs(y[node] - y[other]) > _LABEL_HEIGHT for other in labelled):
            labelled.append(node)
            kind = "support marked" if split in marked else "support"
            parts.append(f'<text class="{kind}" x="{x[node] - 3:.1f}" y="{y[node] - 4}">{support[split]:.2f} </text>')
    parts.append(f'<text class="scale" x="{_LEFT}" y="{height - 6}">{bar} substitutions per {unit}</text>')
    with_names = round(2 * _LEFT + width + _LETTER_WIDTH * min(max(map(len, tree.taxa)), _LONGEST_NAME))
    size = f'viewBox="0 0 {with_names} {height}" width="{with_names}"'
    return f'<svg class="tree" role="img" aria-label="The best tree" {size}>{"".join(parts)}</svg>\n'
