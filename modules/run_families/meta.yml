name: run_families
description: "`pywa batch` on several families in one task. A family that fails gets an error.txt, and the others go on."
keywords: [multiple sequence alignment, alignment uncertainty, batching]
tools:
  - pywa:
      description: Multiple sequence alignment with honest uncertainty
      doi: no DOI available
      licence: [MIT]
input:
  - - meta:
        type: map
        description: Describes the batch, with at least an `id`. Unless it has `omits_model`, the batch also gets `task.ext.args3`
    - families:
        type: list
        description: A map for each family, with its `id` and, in `roles`, the column of `pywa batch --sheet` for each of its files. If any has `may_be_raw`, the batch also gets `task.ext.args2`. `copies` names further files, which are copied into its folder
    - files:
        type: file
        description: The files of all the families, in that order
output:
  results:
    - - meta:
          type: map
          description: As in the input
      - "families/*":
          type: directory
          description: A folder for each family
          pattern: "families/*"
  versions:
    - versions.yml:
        type: file
        description: The version of pywa
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
