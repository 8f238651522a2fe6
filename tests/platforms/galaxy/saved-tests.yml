- doc: A workflow that was saved before the forms grew still pools its list as chains, with its own settings
  job:
    chains:
      class: Collection
      collection_type: list
      elements:
        - {class: File, identifier: one, path: ../../../galaxy_tools/test-data/chain1.efa}
        - {class: File, identifier: two, path: ../../../galaxy_tools/test-data/chain2.efa}
    trees: {class: File, path: ../../../galaxy_tools/test-data/trees.nwk}
  outputs:
    trimmed: {path: ../../../galaxy_tools/test-data/summary.fasta}
    summary:
      asserts:
        - {that: has_text, text: '"between": "chains"'}
        - {that: has_text, text: Dayhoff}
    topologies:
      asserts:
        has_text: {text: "(Cygb,HbA,(LegHb,Mb));"}
