name: add_sequences
description: Add sequences to an alignment, from stored chunks of placements if there are any
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`
    - sequences:
        type: file
        description: The sequences to add
    - alignment:
        type: file
        description: The alignment to add them to
    - placed:
        type: file
        description: The chunks that PLACE_CHUNK made; `[]` for none
output:
  - alignment:
      - meta:
          type: map
          description: As in the input
      - "*.added.fasta":
          type: file
          description: The alignment, with the new rows after its own
  - sequences:
      - meta:
          type: map
          description: As in the input
      - "*.added.tsv":
          type: file
          description: Each added sequence's flag and mean confidence
  - versions:
      - versions.yml:
          type: file
          description: The version of pywa
