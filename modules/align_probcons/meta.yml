name: align_probcons
description: Align sequences by ProbCons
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
  reliability:
    - - meta:
          type: map
          description: As in the input
      - "*.reliability.txt":
          type: file
          description: Each column's reliability, from 0 to 100
          pattern: "*.reliability.txt"
          ontologies:
            - edam: http://edamontology.org/format_2330 # text
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
