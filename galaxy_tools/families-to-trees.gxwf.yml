# .ci/generate writes this file from .ci/generate/workflows/families-to-trees.gxwf.yml and the tools.
class: GalaxyWorkflow
label: From gene families to filtered alignments and trees
doc: Aligns each family in a job of its own, masks its doubtful residues, and infers its tree with support.
license: MIT
inputs:
  families:
    type: collection
    collection_type: list
    doc: One file of unaligned sequences for each family
  codons:
    type: boolean
    default: false
    doc: Whether the families are coding DNA, to be aligned in frame
  genetic_code:
    type: int
    default: 1
    doc: NCBI's number for the genetic code of coding DNA
outputs:
  alignments:
    outputSource: align/alignment
  filtered_alignments:
    outputSource: align/filtered
  trees:
    outputSource: align/best_tree
  flagged_sequences:
    outputSource: align/sequence_table
  reports:
    outputSource: align/report
steps:
  align:
    tool_id: pywa_run
    in:
      family: families
      codons: codons
      genetic_code: genetic_code
    tool_version: 0.2.0+galaxy0
    state:
      input_type: sequences
      infer_tree: true
      inputs: null
      n: null
      method: auto
      guide_tree: null
      language_model: auto
      orient: false
      no_screen: false
      mask_stops: false
      filter_threshold: null
      min_occupancy: null
      numbering: null
      backbone: null
      loss: null
      g: 0.0
      pairs: false
      selection:
        burn_in: 0.0
        thin: 1
        max_samples: null
        alphabet: auto
      family_trees: null
      trees: null
      tree_options:
        tree_burn_in: 0.0
        tree_thin: 1
        max_trees: null
        model: null
        rate_matrix: null
        average: sum
        optimize_lengths: false
      reference: null
      seed: 1
