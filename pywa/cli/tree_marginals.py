"""Give the posterior of each tree topology, summed over every alignment in the DAG.

With --trees, each tree of a Bayesian sample is scored, and the likelihoods are summed
within each unrooted topology. Without it, a search from neighbour joining reports the
topologies that it visits; their weights are relative likelihoods, not posteriors.

Example:
    tree-marginals family.dag --trees run1.t --tree-burn-in 0.25 --model LG+G4 --best-tree best.nwk
"""

import argparse

from pywa.cli import options
from pywa.cli.command import Command


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_inputs(parser)
    options.add_output(parser, "the table of topologies")
    options.add_pairs(parser, "use pair marginals, not the mean-field approximation")
    options.add_trees(parser)
    parser.add_argument("--start-tree", type=options.InputPath, metavar="FILE", help="search from this tree")
    group = parser.add_argument_group("other outputs")
    for flag, kind, meaning in (
        ("--per-tree", "TSV", "the log likelihood of each tree that is kept"),
        ("--splits", "TSV", "the support of each split"),
        ("--best-tree", "NEWICK", "the likeliest tree of the best topology, with that support"),
        ("--per-sample", "TSV", "the posteriors under each sample alone; needs samples or .cols, not a .dag"),
        ("--fitted-model", "FILE", "the model with all its parameters"),
    ):
        group.add_argument(flag, type=options.OutputPath, metavar=kind, help=meaning)


def run(arguments: argparse.Namespace) -> None:
    from dataclasses import replace

    from pywa.dag.builder import build_dag
    from pywa.errors import UsageError
    from pywa.io.formats.nexus import quote_name
    from pywa.io.output import write_text
    from pywa.io.reading import read_samples
    from pywa.io.tables import write_table
    from pywa.phylo.marginals import Topology, tree_marginals
    from pywa.phylo.newick import read_trees

    if arguments.trees and arguments.start_tree:
        raise UsageError("--start-tree is for a search, and --trees turns the search off")
    if arguments.per_sample:
        samples = read_samples(arguments.inputs, **options.selection_of(arguments))
        samples = replace(samples, batches=list(samples.batches))
        dag = build_dag(samples, pairs=arguments.pairs)
    else:
        dag = options.dag_of(arguments)
    selection = {"burn_in": arguments.tree_burn_in, "thin": arguments.tree_thin, "max_trees": arguments.max_trees}
    result = tree_marginals(
        dag,
        arguments.trees and read_trees(arguments.trees, dag.sequences, **selection),
        arguments.model,
        average=arguments.average,
        pairs=arguments.pairs,
        optimize_lengths=arguments.optimize_lengths,
        start=arguments.start_tree and read_trees(arguments.start_tree, dag.sequences, max_trees=1)[0],
        max_topologies=arguments.max_trees,
        alphabet=arguments.alphabet,
        threads=arguments.threads,
    )
    if arguments.per_sample:
        by_sample = enumerate(result.per_sample(samples, arguments.threads).T.tolist(), 1)
        topologies = [row.topology for row in result.topologies]
        rows = ((number, *pair) for number, values in by_sample for pair in zip(topologies, values, strict=True))
        write_table(arguments.per_sample, ["sample", "topology", "posterior"], rows)
    if arguments.per_tree:
        write_table(arguments.per_tree, ["tree", "ln_likelihood"], enumerate(result.ln_likelihoods.tolist(), 1))
    if arguments.splits:
        splits = ((f"({','.join(map(quote_name, side))})", support) for side, support in result.splits)
        write_table(arguments.splits, ["split", "posterior"], splits)
    if arguments.best_tree:
        write_text(arguments.best_tree, result.best_tree + "\n")
    if arguments.fitted_model:
        write_text(arguments.fitted_model, result.model + "\n")
    write_table(arguments.output, Topology._fields, result.topologies)


main = Command("tree-marginals", __doc__, add_arguments, run)
