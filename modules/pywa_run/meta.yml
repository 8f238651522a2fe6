name: pywa_run
description: The whole job for one family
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
        description: The sequences, or the sample files, of one family
    - trees:
        type: file
        description: Newick or NEXUS trees; `[]` for none
    - reference:
        type: file
        description: The true alignment; `[]` for none
output:
  results:
    - - meta:
          type: map
          description: As in the input
      - "*.pywa":
          type: directory
          description: The folder that `pywa run` writes
          pattern: "*.pywa"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
