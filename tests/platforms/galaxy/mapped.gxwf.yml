class: GalaxyWorkflow
label: Tools that map over two lists of families in step
inputs:
  samples: {type: collection, collection_type: list}
  alignments: {type: collection, collection_type: list}
outputs:
  trimmed: {outputSource: judge/trimmed}
  scores: {outputSource: rank/scores}
steps:
  merge:
    tool_id: pywa_build_dag
    in: {family: samples}
  judge:
    tool_id: pywa_score_confidence
    in: {family: merge/dag, alignment: alignments}
    state: {min_confidence: 0}
  rank:
    tool_id: pywa_score_ama
    in: {family: alignments, reference: alignments, family_samples: samples}
