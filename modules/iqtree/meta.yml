name: iqtree
description: Infer a tree from each alignment with IQ-TREE
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - iqtree:
      description: Maximum-likelihood phylogenies
      homepage: http://www.iqtree.org
      doi: 10.1093/molbev/msaa015
      identifier: biotools:iqtree
      licence: [GPL-2.0-or-later]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`, and perhaps a substitution `model`
    - alignments:
        type: file
        description: One or more alignments
output:
  trees:
    - - meta:
          type: map
          description: As in the input
      - trees.nwk:
          type: file
          description: A line for each alignment
          pattern: "trees.nwk"
          ontologies:
            - edam: http://edamontology.org/format_1910 # Newick
  versions:
    - versions.yml:
        type: file
        description: The version of IQ-TREE
        pattern: "versions.yml"
        ontologies:
          - edam: http://edamontology.org/format_3750 # YAML
authors: [The pywa developers]
