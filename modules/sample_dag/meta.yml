name: sample_dag
description: Draw new alignments from a DAG; 1,000 unless `ext.args` has `-n`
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
  samples:
    - - meta:
          type: map
          description: As in the input
      - "*.efa.gz":
          type: file
          description: The draws, as ensemble FASTA
          pattern: "*.efa.gz"
          ontologies:
            - edam: http://edamontology.org/format_3989 # gzip
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
