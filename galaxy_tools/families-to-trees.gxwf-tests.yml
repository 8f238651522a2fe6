- doc: Two families with different sequences, each of which gets its own alignment and tree
  job:
    families:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: globins, path: test-data/globins.fasta}
        - {class: File, identifier: "it's a gene", path: test-data/genes.fasta}
  outputs:
    filtered_alignments:
      element_tests:
        globins:
          asserts:
            has_text: {text: ">LegHb"}
        "it's a gene":
          asserts:
            has_text: {text: ">s4"}
            not_has_text: {text: ">s5"}
    trees:
      element_tests:
        globins:
          asserts:
            has_text_matching: {expression: 'LegHb.*\)[01]\.\d+:|\)[01]\.\d+:.*LegHb'}
        "it's a gene":
          asserts:
            has_text: {text: "s1:"}
- doc: Coding DNA is kept in frame, and loses its stop codon in the filtered alignment
  job:
    codons: true
    families:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: gene, path: test-data/genes.fasta}
  outputs:
    filtered_alignments:
      element_tests:
        gene:
          asserts:
            has_text: {text: AAAGGG}
            not_has_text: {text: AAAGGGTAA}
