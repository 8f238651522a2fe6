name: add_sequences
description: Add sequences to an alignment, from stored chunks of placements if there are any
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
  alignment:
    - - meta:
          type: map
          description: As in the input
      - "*.added.fasta":
          type: file
          description: The alignment, with the new rows after its own
          pattern: "*.added.fasta"
          ontologies:
            - edam: http://edamontology.org/format_1929 # FASTA
  sequences:
    - - meta:
          type: map
          description: As in the input
      - "*.added.tsv":
          type: file
          description: Each added sequence's flag and mean confidence
          pattern: "*.added.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
  residues:
    - - meta:
          type: map
          description: As in the input
      - "*.residues.tsv":
          type: file
          description: The confidence of each added residue, if `ext.args` has `--residues`
          pattern: "*.residues.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  left_out:
    - - meta:
          type: map
          description: As in the input
      - "*.left_out.tsv":
          type: file
          description: The residues that have no column under `--keep-length`, if `ext.args` has `--left-out`
          pattern: "*.left_out.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
authors: [The pywa developers]
