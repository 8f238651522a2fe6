name: iqtree
description: Infer a tree from each alignment with IQ-TREE 2
keywords: [multiple sequence alignment, alignment uncertainty, phylogenetics]
tools:
  - iqtree:
      description: Maximum-likelihood phylogenies
      licence: [GPL-2.0-or-later]
input:
  - - meta:
        type: map
        description: Describes the family, with at least an `id`, and perhaps a substitution `model`
    - alignments:
        type: file
        description: One or more alignments
output:
  - trees:
      - meta:
          type: map
          description: As in the input
      - "trees.nwk":
          type: file
          description: A line for each alignment
  - versions:
      - versions.yml:
          type: file
          description: The version of IQ-TREE
