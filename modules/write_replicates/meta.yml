name: write_replicates
description: Write alignments for a tree program; 100 replicates unless `ext.args` has `-n`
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
        description: Sample files, `.cols` files or `.dag` files of one family
output:
  concatenated:
    - - meta:
          type: map
          description: As in the input
      - "*.replicates/concatenated.fasta":
          type: file
          description: Several drawn alignments, end to end
          pattern: "*.replicates/concatenated.fasta"
          ontologies:
            - edam: http://edamontology.org/format_1929 # FASTA
  replicates:
    - - meta:
          type: map
          description: As in the input
      - "*.replicates/replicate-*.fasta":
          type: file
          description: A bootstrap of one drawn alignment each
          pattern: "*.replicates/replicate-*.fasta"
          ontologies:
            - edam: http://edamontology.org/format_1929 # FASTA
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
