"""Draws a tree with its support."""

from html import escape

from pywa.phylo.marginals import TreeMarginals

# In pixels.
_LEFT = 30
_WIDTH = 380
_WITH_NAMES = 580
_ROW_HEIGHT = 17
_SCALE_BARS = 5  # about this many would span the tree


def tree_svg(marginals: TreeMarginals) -> str:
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
    height = _ROW_HEIGHT * (len(leaves) + 3)
    branches = "".join(f"M{x[p]:.1f} {y[p]:.1f}V{y[n]:.1f}H{x[n]:.1f}" for n, p in enumerate(tree.parents.tolist()))
    parts = [f'<path d="{branches}M{_LEFT} {height - 20}h{bar * scale:.1f}"/>']
    for leaf in leaves:
        parts.append(f'<text x="{x[leaf] + 4:.1f}" y="{y[leaf] + 4}">{escape(tree.taxa[leaf])} </text>')
    for node in range(len(leaves), root):
        support = marginals.support[tree.splits[node]]
        parts.append(f'<text class="support" x="{x[node] - 3:.1f}" y="{y[node] - 3}">{support:.2f} </text>')
    parts.append(f'<text class="scale" x="{_LEFT}" y="{height - 6}">{bar} substitutions per site</text>')
    size = f'viewBox="0 0 {_WITH_NAMES} {height}" width="{_WITH_NAMES}"'
    return f'<svg class="tree" role="img" aria-label="The best tree" {size}>{"".join(parts)}</svg>\n'
