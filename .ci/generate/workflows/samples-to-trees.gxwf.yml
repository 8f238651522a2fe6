class: GalaxyWorkflow
label: From alignment samples to a summary alignment and tree probabilities
doc: Merges the chains into one DAG, and gives its best alignment and the posterior of each topology.
license: MIT
inputs:
  chains:
    type: collection
    collection_type: list
    doc: One file of sampled alignments for each chain
  trees:
    type: data
    doc: A sample of trees, in Newick or NEXUS
outputs:
  alignment: {outputSource: summarise/alignment}
  columns: {outputSource: summarise/columns}
  topologies: {outputSource: score_trees/topologies}
  best_tree: {outputSource: score_trees/best_tree}
steps:
  merge:
    tool_id: pywa_build_dag
    in: {inputs: chains}
  summarise:
    tool_id: pywa_minrisk
    in: {inputs: merge/dag}
  score_trees:
    tool_id: pywa_tree_marginals
    in: {inputs: merge/dag, trees: trees}
