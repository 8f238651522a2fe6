name: score_ama
description: Score alignments against a reference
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
    - tests:
        type: file
        description: The alignments to score
    - reference:
        type: file
        description: The true alignment
    - samples:
        type: file
        description: Samples to rank them among; `[]` for none
output:
  scores:
    - - meta:
          type: map
          description: As in the input
      - "*.accuracy.tsv":
          type: file
          description: A row for each alignment
          pattern: "*.accuracy.tsv"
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
