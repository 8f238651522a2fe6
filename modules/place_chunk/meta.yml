name: place_chunk
description: Place one part of the sequences, for ADD_SEQUENCES or RUN_FAMILIES with the same options
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      doi: no DOI available
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the family, with an `id`, and the number `chunk` of all `chunks`. Unless it has `omits_model`, the task also gets `task.ext.args3`
    - sequences:
        type: file
        description: All the sequences; without an alignment, a guide tree may follow
    - alignment:
        type: file
        description: The alignment to add them to; `[]` to place a large family by its own backbone
output:
  placed:
    - - meta:
          type: map
          description: As in the input
      - "*.put":
          type: file
          description: The placements of this part
          pattern: "*.put"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
