name: sample_alignments
description: Draw many plausible alignments of raw sequences
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`. With `count`, and `first`, the task draws that part of the samples
    - sequences:
        type: file
        description: The sequences of one family; or a list of that file and a guide tree
output:
  - samples:
      - meta:
          type: map
          description: As in the input
      - "*.efa.gz":
          type: file
          description: The samples, as ensemble FASTA
  - versions:
      - versions.yml:
          type: file
          description: The version of pywa
  - notes:
      - meta:
          type: map
          description: As in the input
      - "*.sequences.tsv":
          type: file
          description: A row for each sequence, which flags those that do not belong
      - "*.sampling.json":
          type: file
          description: The method that was chosen, what it fitted, and the flagged rows
