# The pipeline's own parameters, as JSON Schema, under the titles that its help gives them.
# .ci/generate adds the options of pywa, and writes nextflow_schema.json and the defaults in nextflow.config.

Input and output:
  input:
    type: string
    description: A file, a folder or glob with one family in each file, or a .csv or .tsv sample sheet
  outdir:
    type: string
    description: The folder for the results
    default: results
    format: directory-path
  id:
    type: string
    description: Take all the files of --input as chains of one family with this name
  trees:
    type: string
    description: Trees for the families that have none in the sheet
    format: file-path
  reference:
    type: string
    description: A true alignment for the families that have none in the sheet
    format: file-path
  guide_tree:
    type: string
    description: A topology to sample under, for the families of sequences that have none in the sheet
    format: file-path
  species_map:
    type: string
    description: A table with a sequence's name and its species on each line, for the supermatrix and the gene trees
    format: file-path
  help:
    type: boolean
    description: Show this text

Spreading a family over tasks:
  sample_tasks:
    type: integer
    description: Tasks that share one family's sampling; for the matrix method, its chains
    minimum: 1
    default: 1
  add_chunks:
    type: integer
    description: Place the rows of a large family in this many tasks
    minimum: 1
  fsa_chunks:
    type: integer
    description: Align by FSA instead, with its pair posteriors in this many tasks
    minimum: 1
  fsa_fast:
    type: boolean
    description: With that, compare only some pairs
  fsa_args:
    type: string
    description: More options for align-fsa, as in --fsa_args='--gapfactor 2'

The matrix method:
  fixed_tree:
    type: boolean
    description: Keep one guide tree, so that only the matrix varies
  warm_up:
    type: integer
    description: Iterations to tune and drop in each chain
    minimum: 0

IQ-TREE:
  iqtree_replicates:
    type: integer
    description: Have IQ-TREE infer a tree, with support from this many replicates
    minimum: 1
  iqtree_batch_size:
    type: integer
    description: Replicates in each task
    minimum: 1
    default: 10
  iqtree_args:
    type: string
    description: More options for IQ-TREE, as in --iqtree_args='-fast'

Resources:
  batch_size:
    type: integer
    description: Small families in one task; by default 1 more for every 50 families, up to 100
    minimum: 1
  batch_max_mb:
    type: number
    description: A family with more megabytes of samples, or kilobytes of sequences, runs alone
    minimum: 0
    default: 20
  cpus:
    type: integer
    description: CPUs for each task that can use them
    minimum: 1
    default: 1
  memory:
    type: string
    description: Memory for a first try; each retry has four times as much
    pattern: &size '^\d+(\.\d+)?[. ]?[KMGT]B$'
    default: 2 GB
  time:
    type: string
    description: Time for a first try; each retry has four times as much
    pattern: &duration '^(\d+(\.\d+)?[. ]?(ms|s|sec|seconds?|m|min|minutes?|h|hours?|d|days?) *)+$'
    default: 4h
  max_cpus:
    type: integer
    description: The most CPUs that a task asks for
    minimum: 1
  max_memory:
    type: string
    description: The most memory that a task asks for
    pattern: *size
    default: 16 GB
  max_time:
    type: string
    description: The most time that a task asks for
    pattern: *duration
    default: 48h
  container:
    type: string
    description: pywa's image, if it is not the one of docs/install.md in Docker or podman; or set process.container in a config file
