name: score_posterior
description: Give the log posterior of alignments under a DAG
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
    - alignments:
        type: file
        description: The alignments to score
output:
  posteriors:
    - - meta:
          type: map
          description: As in the input
      - "*.posteriors.tsv":
          type: file
          description: A row for each alignment
          pattern: "*.posteriors.tsv"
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
