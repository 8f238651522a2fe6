"""One module for each executable: parse, call the library, write.

These modules import the library inside `run`, so that `--help` and usage errors answer at once.
"""

EXECUTABLES = (
    "encode-columns",
    "build-dag",
    "minrisk",
    "count-paths",
    "score-ama",
    "score-posterior",
    "sample-dag",
    "tree-marginals",
    "write-replicates",
    "tree-support",
    "align-probcons",
    "sample-alignments",
    "score-confidence",
    "render-report",
    "align-fsa",
    "align-reticular",
    "add-sequences",
    "list-families",
    "weavealign",
)
