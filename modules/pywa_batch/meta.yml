name: pywa_batch
description: The whole job for many families, in one task, which fails if any of them does
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      doi: no DOI available
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the set of families, with at least an `id`
    - inputs:
        type: file
        description: A file of sequences for each family, or folders of those
output:
  results:
    - - meta:
          type: map
          description: As in the input
      - "*.pywa":
          type: directory
          description: The folder that `pywa batch` writes
          pattern: "*.pywa"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
