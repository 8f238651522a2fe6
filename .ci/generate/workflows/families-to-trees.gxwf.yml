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
  alignments: {outputSource: align/alignment}
  filtered_alignments: {outputSource: align/filtered}
  trees: {outputSource: align/best_tree}
  flagged_sequences: {outputSource: align/sequence_table}
  reports: {outputSource: align/report}
steps:
  align:
    tool_id: pywa_run
    in: {family: families, codons: codons, genetic_code: genetic_code}
    state: {input_type: sequences, infer_tree: true}
