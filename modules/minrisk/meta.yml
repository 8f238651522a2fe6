name: minrisk
description: Find the best single alignment, with a probability for each column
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
output:
  alignment:
    - - meta:
          type: map
          description: As in the input
      - "*.fasta":
          type: file
          description: The summary alignment
          pattern: "*.fasta"
          ontologies:
            - edam: http://edamontology.org/format_1929 # FASTA
  columns:
    - - meta:
          type: map
          description: As in the input
      - "*.columns.tsv":
          type: file
          description: The column table
          pattern: "*.columns.tsv"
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
