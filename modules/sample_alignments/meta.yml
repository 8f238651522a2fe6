name: sample_alignments
description: Draw many plausible alignments of raw sequences
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      doi: no DOI available
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`. With `count`, and `first`, the task draws that part of the samples
    - sequences:
        type: file
        description: The sequences of one family; or a list of that file and a guide tree
output:
  samples:
    - - meta:
          type: map
          description: As in the input
      - "*.efa.gz":
          type: file
          description: The samples, as ensemble FASTA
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
  notes:
    - - meta:
          type: map
          description: As in the input
      - "*.sequences.tsv":
          type: file
          description: A row for each sequence, which flags those that do not belong
          pattern: "*.sequences.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
      - "*.sampling.json":
          type: file
          description: The method that was chosen, what it fitted, and the flagged rows
          pattern: "*.sampling.json"
          ontologies:
            - edam: http://edamontology.org/format_3464 # JSON
  trace:
    - - meta:
          type: map
          description: As in the input
      - "*.trace.tsv":
          type: file
          description: A trace of the matrix method, which Tracer opens, if `ext.args` has `--trace`
          pattern: "*.trace.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  matrices:
    - - meta:
          type: map
          description: As in the input
      - "*.matrices.tsv":
          type: file
          description: Each sample's matrix, if `ext.args` has `--matrices`
          pattern: "*.matrices.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
authors: [The pywa developers]
