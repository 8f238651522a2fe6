"""The job's own tree: best.nwk and splits.tsv, and what it says of them."""

import logging
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pywa.io.output import write_text
from pywa.io.tables import write_table
from pywa.report.page import Report
from pywa.samplers.sampling import Request, Sampled
from pywa.sequences import Sequences

if TYPE_CHECKING:
    from pywa.phylo.tree import Tree

log = logging.getLogger(__name__)

TREE_FILES = ("best.nwk", "splits.tsv")
_ONE_GUIDE_TREE = (
    "the samples were drawn under --guide-tree, and favour its splits, which may get too much support. "
    "For a tree that does not depend on it, leave it out."
)


def check_model(model: str | None, sequences: Sequences, request: Request) -> None:
    """A slip in its spelling should not cost the whole sampling."""
    from pywa.phylo.models import parse_model

    parse_model(model, sequences, request.alphabet)


def _samplers_trees(sampled: Sampled | None) -> "list[Tree]":
    """The tree sampler's, which has the rows of the largest block."""
    from pywa.phylo.newick import as_trees

    if not sampled or "tree" not in sampled.draws.details or not sampled.screening.blocks:
        return []
    rows = max(sampled.screening.blocks, key=len)
    return as_trees([str(sampled.draws.details["tree"])], sampled.samples.sequences.take(rows))


def with_tree(
    report: Report, request: Request, sampled: Sampled | None, model: str | None, threads: int | None
) -> Report:
    from pywa.inference.tree import Settings, tree_of

    assert report.dag
    settings = Settings(
        model=model,
        codons=report.codons,
        genetic_code=request.genetic_code,
        alphabet=request.alphabet,
        seed=request.seed,
        reading=sampled.reading if sampled else None,
        starts=[*_samplers_trees(sampled), *([report.trees.best] if report.trees else [])],
    )
    found = tree_of(report.dag, report.assessment, settings, threads)
    warnings = found.warnings + ([_ONE_GUIDE_TREE] if sampled and "guide_tree" in request.options else [])
    for warning in warnings:
        log.warning("%s", warning)
    return replace(report, inferred=found, warnings=[*report.warnings, *warnings])


def tree_findings(report: Report) -> dict[str, Any]:
    """For summary.json."""
    if not (found := report.inferred):
        return {}
    from pywa.inference.support import STRONG

    facts = {
        "model": found.model,
        "length": float(found.tree.lengths.sum()),
        "length_unit": f"substitutions per {found.unit}",
        "splits": len(found.splits),
        "strong_splits": sum(row.support >= STRONG for row in found.splits),
        "splits_that_depend_on_alignment": sum(row.depends_on_alignment for row in found.splits),
        "left_out": found.left_out,
        "newick": found.newick,
    }
    return {"inferred_tree": facts}


def write_tree(report: Report, folder: str) -> None:
    if not (found := report.inferred):
        return
    from pywa.inference.support import STRONG
    from pywa.inference.tree import Split
    from pywa.phylo.tree import side_text

    newick, table = (os.path.join(folder, name) for name in TREE_FILES)
    write_text(newick, found.newick + "\n")
    rows = (
        (side_text(row.split), *(("yes" if value else "no") if isinstance(value, bool) else value for value in row[1:]))
        for row in found.splits
    )
    write_table(table, Split._fields, rows)
    strong = sum(row.support >= STRONG for row in found.splits)
    which = " is the inferred tree, not the best of --trees, and" if report.trees else ""
    log.info("%s%s has %d of %d splits with support %g or more", newick, which, strong, len(found.splits), STRONG)
