// A tree by IQ-TREE for each family, with support from replicates that are spread over tasks.

include { IQTREE ; IQTREE as IQTREE_REPLICATES } from '../modules/iqtree/main.nf'
include { TREE_SUPPORT                } from '../modules/tree_support/main.nf'
include { WRITE_REPLICATES            } from '../modules/write_replicates/main.nf'
include { publish ; stageable         } from './paths.nf'
include { gathered ; partOf           } from './scatter.nf'

// IQ-TREE's own choice of model would take the concatenated alignments for independent data.
def metaOf(folder) {
    def summary = workflow.stubRun ? [:] : new groovy.json.JsonSlurper().parseText(folder.resolve('summary.json').getText('UTF-8'))
    def model = params.model ?: (summary.alphabet == 'protein' ? 'LG+G4' : 'GTR+G4')
    return [id: 'family', family: folder.name, model: model, genetic_code: summary.options?.genetic_code]
}

def inParts(meta, replicates) {
    def paths = (replicates instanceof Collection ? replicates : [replicates]).toSorted { path -> path.name }
    def parts = paths.collate(params.iqtree_batch_size.toString().toInteger())
    return parts.withIndex().collect { some, index -> [partOf([id: meta.family], 'part', index, parts.size()) + [model: meta.model], some] }
}

// It emits the tasks' versions.
workflow IQTREE_WITH_SUPPORT {
    take:
    folders

    main:
    done = folders.filter { folder -> params.iqtree_replicates && !folder.resolve('error.txt').exists() }
    WRITE_REPLICATES(done.map { folder -> [metaOf(folder), stageable(folder.resolve('ensemble.dag'))] })
    IQTREE(WRITE_REPLICATES.out.concatenated)
    IQTREE_REPLICATES(WRITE_REPLICATES.out.replicates.flatMap { meta, paths -> inParts(meta, paths) })
    trees = IQTREE.out.trees
        .map { meta, tree -> [meta.family, tree] }
        .join(gathered(IQTREE_REPLICATES.out.trees))
        .join(done.map { folder -> [folder.name, stageable(folder.resolve('alignment.fasta'))] })
    TREE_SUPPORT(trees.map { id, tree, replicates, sequences -> [[id: 'iqtree', family: id], tree, replicates, sequences] })
    TREE_SUPPORT.out.tree.mix(TREE_SUPPORT.out.splits).subscribe { meta, path -> publish(path, "iqtree/${meta.family}${path.name - 'iqtree'}") }

    done
        .map { folder -> [folder.name, true] }
        .join(TREE_SUPPORT.out.tree.map { meta, tree -> [meta.family, tree] }, remainder: true)
        .filter { _id, _is_due, tree -> tree == null }
        .subscribe { id, _is_due, _tree -> log.warn("Family '${id}' has no tree from IQ-TREE, since a task failed; see .nextflow.log") }

    emit:
    WRITE_REPLICATES.out.versions.mix(IQTREE.out.versions, TREE_SUPPORT.out.versions)
}
