name: align_fsa
description: Align sequences by FSA, from stored chunks of posteriors if there are any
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
    - posteriors:
        type: file
        description: All the chunks that ALIGN_FSA_CHUNK made; `[]` for none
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
      - "*.reliability.tsv":
          type: file
          description: Five measures of reliability for each column
          pattern: "*.reliability.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  report:
    - - meta:
          type: map
          description: As in the input
      - "*.html":
          type: file
          description: A page with those, and the stages of the annealing
          pattern: "*.html"
          ontologies:
            - edam: http://edamontology.org/format_2331 # HTML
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
          description: The measures of reliability for each residue, if `ext.args` has `--residues`
          pattern: "*.residues.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
authors: [The pywa developers]
