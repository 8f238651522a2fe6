# .ci/generate writes this file from .ci/generate/workflows/samples-to-trees.gxwf.yml and the tools.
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
  alignment:
    outputSource: summarise/alignment
  columns:
    outputSource: summarise/columns
  topologies:
    outputSource: score_trees/topologies
  best_tree:
    outputSource: score_trees/best_tree
steps:
  merge:
    tool_id: pywa_build_dag
    in:
      inputs: chains
    tool_version: 0.2.0+galaxy0
    state:
      family: null
      selection:
        burn_in: 0.0
        thin: 1
        max_samples: null
        alphabet: auto
      pairs: false
  summarise:
    tool_id: pywa_minrisk
    in:
      inputs: merge/dag
    tool_version: 0.2.0+galaxy0
    state:
      family: null
      selection:
        burn_in: 0.0
        thin: 1
        max_samples: null
        alphabet: auto
      loss: null
      g: 0.0
      pairs: false
      codons: false
      genetic_code: 1
      mask_stops: false
      format: fasta
      numbering: null
  score_trees:
    tool_id: pywa_tree_marginals
    in:
      inputs: merge/dag
      trees: trees
    tool_version: 0.2.0+galaxy0
    state:
      family: null
      family_trees: null
      tree_options:
        tree_burn_in: 0.0
        tree_thin: 1
        max_trees: null
        model: null
        rate_matrix: null
        average: sum
        optimize_lengths: false
      start_tree: null
      selection:
        burn_in: 0.0
        thin: 1
        max_samples: null
        alphabet: auto
      pairs: false
      per_sample: false
      fitted_model: false
