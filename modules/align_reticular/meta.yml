name: align_reticular
description: Align sequences progressively, keeping a network of good alignments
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
        description: The sequences of one family
output:
  alignment:
    - - meta:
          type: map
          description: As in the input
      - "*.aligned.fasta":
          type: file
          description: The alignment
          pattern: "*.aligned.fasta"
          ontologies:
            - edam: http://edamontology.org/format_1929 # FASTA
  dag:
    - - meta:
          type: map
          description: As in the input
      - "*.dag":
          type: file
          description: The final network
          pattern: "*.dag"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
