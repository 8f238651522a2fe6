"""Coordinates for drawing a tree with its support."""

from typing import Any

from pywa.phylo.marginals import TreeMarginals

# In pixels.
_LEFT = 30
_WIDTH = 380
_ROW_HEIGHT = 17
_SCALE_BARS = 5  # about this many would span the tree


def tree_drawing(marginals: TreeMarginals) -> dict[str, Any]:
    """A phylogram that hangs from an arbitrary node."""
    tree = marginals.best
    root = len(tree.splits)
    depth = {root: 0.0}
    order = []  # depth first, which is from top to bottom
    waiting = [root]
    while waiting:
        node = waiting.pop()
        order.append(node)
        depth |= {child: depth[node] + max(float(tree.lengths[child]), 0) for child in tree.children[node]}
        waiting += reversed(tree.children[node])
    leaves = [node for node in order if node < len(tree.taxa)]
    y = {leaf: _ROW_HEIGHT * (place + 1.0) for place, leaf in enumerate(leaves)}
    for node in range(len(leaves), root + 1):  # children are numbered before their parents
        y[node] = (y[tree.children[node][0]] + y[tree.children[node][-1]]) / 2
    scale = _WIDTH / max(*depth.values(), 1e-9)
    x = {node: _LEFT + scale * value for node, value in depth.items()}
    bar = float(f"{_WIDTH / scale / _SCALE_BARS:.1g}")
    return {
        "height": _ROW_HEIGHT * (len(leaves) + 3),
        "path": "".join(f"M{x[p]:.1f} {y[p]:.1f}V{y[n]:.1f}H{x[n]:.1f}" for n, p in enumerate(tree.parents.tolist())),
        "leaves": [(x[leaf], y[leaf], tree.taxa[leaf]) for leaf in leaves],
        "support": [(x[node], y[node], marginals.support[tree.splits[node]]) for node in range(len(leaves), root)],
        "bar": (bar * scale, bar),
    }
