name: score_confidence
description: Give the confidence of each column, residue and sequence of anyone's alignment
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`
    - inputs:
        type: file
        description: Sample files, `.cols` files or `.dag` files of one family
    - alignment:
        type: file
        description: The alignment to judge
output:
  - columns:
      - meta:
          type: map
          description: As in the input
      - "*.columns.tsv":
          type: file
          description: The column table
  - residues:
      - meta:
          type: map
          description: As in the input
      - "*.residues.tsv":
          type: file
          description: The confidence of each residue
  - sequences:
      - meta:
          type: map
          description: As in the input
      - "*.sequences.tsv":
          type: file
          description: A score for each sequence
  - trimmed:
      - meta:
          type: map
          description: As in the input
      - "*.trimmed.fasta":
          type: file
          description: The alignment without its doubtful columns
  - column_map:
      - meta:
          type: map
          description: As in the input
      - "*.map.tsv":
          type: file
          description: The original number of each kept column
  - filtered:
      - meta:
          type: map
          description: As in the input
      - "*.filtered.fasta":
          type: file
          description: The alignment with gaps for its doubtful residues, ready for a tree or selection program
  - versions:
      - versions.yml:
          type: file
          description: The version of pywa
