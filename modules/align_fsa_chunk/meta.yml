name: align_fsa_chunk
description: Compute one part of FSA's pair posteriors; `meta.chunk` of `meta.chunks` says which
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
  posteriors:
    - - meta:
          type: map
          description: As in the input
      - "*.pair":
          type: file
          description: The posteriors
          pattern: "*.pair"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
