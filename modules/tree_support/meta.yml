name: tree_support
description: Label a tree with the share of replicate trees that have each split
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      doi: no DOI available
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`
    - tree:
        type: file
        description: The tree to label
    - replicates:
        type: file
        description: The trees of the replicates
    - sequences:
        type: file
        description: Sequences whose names the leaves get back; `[]` for none
output:
  tree:
    - - meta:
          type: map
          description: As in the input
      - "*.nwk":
          type: file
          description: The tree, with support from 0 to 1
          pattern: "*.nwk"
          ontologies:
            - edam: http://edamontology.org/format_1910 # Newick
  splits:
    - - meta:
          type: map
          description: As in the input
      - "*.splits.tsv":
          type: file
          description: The support of each split
          pattern: "*.splits.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
