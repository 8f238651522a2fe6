name: list_families
description: Say which families some files hold, and whether as sequences or as samples
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      doi: no DOI available
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the files, with at least an `id`
    - names:
        type: list
        description: The path under which each file is listed, as `NAME` or `FOLDER/NAME`
    - files:
        type: file
        description: Files of sequences or samples, and whatever lies beside them
output:
  families:
    - - meta:
          type: map
          description: As in the input
      - "*.families.tsv":
          type: file
          description: The path and the input type of each family
          pattern: "*.families.tsv"
          ontologies:
            - edam: http://edamontology.org/format_3475 # TSV
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
