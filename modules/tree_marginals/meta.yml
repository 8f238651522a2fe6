name: tree_marginals
description: Give the posterior of each topology, summed over all alignments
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
    - inputs:
        type: file
        description: Sample files, `.cols` files or `.dag` files of one family
    - trees:
        type: file
        description: Newick or NEXUS trees; without them it searches; `[]` for none
output:
  topologies:
    - - meta:
          type: map
          description: As in the input
      - "*.topologies.tsv":
          type: file
          description: The posterior of each topology
          pattern: "*.topologies.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  per_tree:
    - - meta:
          type: map
          description: As in the input
      - "*.trees.tsv":
          type: file
          description: The log likelihood of each tree
          pattern: "*.trees.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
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
  best_tree:
    - - meta:
          type: map
          description: As in the input
      - "*.nwk":
          type: file
          description: The best tree, with support
          pattern: "*.nwk"
          ontologies:
            - edam: http://edamontology.org/format_1910 # Newick
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
  per_sample:
    - - meta:
          type: map
          description: As in the input
      - "*.samples.tsv":
          type: file
          description: The posteriors under each sample alone, if `ext.args` has `--per-sample`
          pattern: "*.samples.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  fitted_model:
    - - meta:
          type: map
          description: As in the input
      - "*.model.txt":
          type: file
          description: The model with all its parameters, if `ext.args` has `--fitted-model`
          pattern: "*.model.txt"
          ontologies:
            - edam: http://edamontology.org/format_2330 # text
authors: [The pywa developers]
