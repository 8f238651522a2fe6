name: encode_columns
description: Store alignment samples as coded columns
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
        description: Sample files of one chain
output:
  cols:
    - - meta:
          type: map
          description: As in the input
      - "*.cols":
          type: file
          description: The coded samples
          pattern: "*.cols"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
