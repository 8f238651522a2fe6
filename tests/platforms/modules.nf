// Someone else's pipeline, which includes every module. The id is one that a shell would mangle.

include { ADD_SEQUENCES } from '../../modules/add_sequences/main.nf'
include { ALIGN_FSA } from '../../modules/align_fsa/main.nf'
include { ALIGN_FSA_CHUNK } from '../../modules/align_fsa_chunk/main.nf'
include { ALIGN_PROBCONS } from '../../modules/align_probcons/main.nf'
include { ALIGN_RETICULAR } from '../../modules/align_reticular/main.nf'
include { BUILD_DAG } from '../../modules/build_dag/main.nf'
include { COUNT_PATHS } from '../../modules/count_paths/main.nf'
include { ENCODE_COLUMNS } from '../../modules/encode_columns/main.nf'
include { LIST_FAMILIES } from '../../modules/list_families/main.nf'
include { MINRISK } from '../../modules/minrisk/main.nf'
include { PLACE_CHUNK } from '../../modules/place_chunk/main.nf'
include { PYWA_BATCH } from '../../modules/pywa_batch/main.nf'
include { PYWA_RUN } from '../../modules/pywa_run/main.nf'
include { RENDER_REPORT } from '../../modules/render_report/main.nf'
include { SAMPLE_ALIGNMENTS } from '../../modules/sample_alignments/main.nf'
include { SAMPLE_DAG } from '../../modules/sample_dag/main.nf'
include { SCORE_AMA } from '../../modules/score_ama/main.nf'
include { SCORE_CONFIDENCE } from '../../modules/score_confidence/main.nf'
include { SCORE_POSTERIOR } from '../../modules/score_posterior/main.nf'
include { TREE_MARGINALS } from '../../modules/tree_marginals/main.nf'
include { TREE_SUPPORT } from '../../modules/tree_support/main.nf'
include { WRITE_REPLICATES } from '../../modules/write_replicates/main.nf'

workflow {
    def meta = [id: 'it\'s "a" b; c']
    def chains = [file("${params.data}/chain1.efa"), file("${params.data}/chain2.efa")]
    def trees = file("${params.data}/trees.nwk")
    sequences = channel.of([meta, file("${params.data}/globins.fasta")])

    ALIGN_PROBCONS(sequences)
    ALIGN_FSA(sequences.map { family, path -> [family, path, []] })
    ALIGN_FSA_CHUNK(sequences.map { family, path -> [family + [chunk: 1, chunks: 2], path] })
    ALIGN_RETICULAR(sequences)
    def fragment = file("${params.data}/fragment.fasta")
    def existing = file("${params.data}/summary.fasta")
    PLACE_CHUNK(channel.of([meta + [chunk: 1, chunks: 1], fragment, existing]))
    ADD_SEQUENCES(PLACE_CHUNK.out.placed.map { family, placed -> [family, fragment, existing, placed] })
    SAMPLE_ALIGNMENTS(sequences)
    SCORE_CONFIDENCE(SAMPLE_ALIGNMENTS.out.samples.join(ALIGN_PROBCONS.out.alignment))
    RENDER_REPORT(channel.of([meta, chains, trees, []]))
    ENCODE_COLUMNS(channel.of([meta, chains]))
    BUILD_DAG(ENCODE_COLUMNS.out.cols)
    MINRISK(BUILD_DAG.out.dag)
    COUNT_PATHS(BUILD_DAG.out.dag)
    SAMPLE_DAG(BUILD_DAG.out.dag)
    SCORE_POSTERIOR(BUILD_DAG.out.dag.join(SAMPLE_DAG.out.samples))
    SCORE_AMA(MINRISK.out.alignment.map { family, alignment -> [family, alignment, alignment, chains] })
    TREE_MARGINALS(BUILD_DAG.out.dag.map { family, dag -> [family, dag, trees] })
    WRITE_REPLICATES(BUILD_DAG.out.dag)
    TREE_SUPPORT(TREE_MARGINALS.out.best_tree.map { family, tree -> [family, tree, trees, []] })
    LIST_FAMILIES(channel.of([meta, ['chains/1', 'chains/2', 'trees'], chains + [trees]]))
    PYWA_BATCH(channel.of([meta, chains]))
    PYWA_RUN(channel.of([meta, chains, trees, []]))
}
