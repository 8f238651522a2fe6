name: render_report
description: Write a self-contained page that shows the alignment and its uncertainty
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
    - trees:
        type: file
        description: Newick or NEXUS trees; `[]` for none
    - reference:
        type: file
        description: The true alignment; `[]` for none
output:
  report:
    - - meta:
          type: map
          description: As in the input
      - "*.html":
          type: file
          description: The page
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
  figure:
    - - meta:
          type: map
          description: As in the input
      - "*.{svg,png}":
          type: file
          description: A drawing of the alignment, if `ext.args` has `--figure`
          pattern: "*.{svg,png}"
authors: [The pywa developers]
