- doc: The families have different sequences, so a job that pooled them would fail
  job:
    samples:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: globins, path: ../../../galaxy_tools/test-data/chain1.efa}
        - {class: File, identifier: gene, path: ../../../galaxy_tools/test-data/codons.efa}
    alignments:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: globins, path: ../../../galaxy_tools/test-data/summary.fasta}
        - {class: File, identifier: gene, path: ../../../galaxy_tools/test-data/codons.fasta}
  outputs:
    trimmed:
      element_tests:
        globins: {path: ../../../galaxy_tools/test-data/summary.fasta}
        gene: {path: ../../../galaxy_tools/test-data/codons.fasta}
    scores:
      element_tests:
        gene:
          asserts:
            - {that: has_text, text: rank_ama}
            - {that: has_text, text: 1_gene}
