// A tree by IQ-TREE for each family, with support from replicates that are spread over tasks.

include { IQTREE ; IQTREE as IQTREE_REPLICATES ; quote } from '../modules/iqtree/main.nf'
include { TREE_SUPPORT                } from '../modules/tree_support/main.nf'
include { WRITE_REPLICATES            } from '../modules/write_replicates/main.nf'
include { isSet                       } from './parameters.nf'
include { publish ; stageable         } from './paths.nf'
include { gathered ; partOf           } from './scatter.nf'

// pywa tries the model on a made-up family of each kind, as it would use it. The file has its refusals, if both refuse.
process CHECK_MODEL {
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    val model
    val scores_trees

    output:
    path 'refusals.txt'

    script:
    """
    printf '>a\\nACGT\\n>b\\nACGA\\n>c\\nACTA\\n>d\\nAGTA\\n' > family.fasta
    echo '(a,b,(c,d));' > tree.nwk
    for alphabet in protein dna; do
        if pywa run family.fasta --input-type samples --alphabet \$alphabet --model=${quote(model)} \\
            ${scores_trees ? '--trees tree.nwk' : '--infer-tree'} --threads 1 --quiet --output out 2> messages.txt; then
            : > refusals.txt
            break
        fi
        tail -n 1 messages.txt >> refusals.txt
    done
    """

    stub:
    """
    touch refusals.txt
    """
}

def scoresTrees(families) {
    return families.any { family -> family.trees }
}

def withoutModel(families) {
    return families.collect { family -> family + [omits_model: true] }
}

def judgeModel(families, refusals) {
    if (refusals) {
        log.warn("--model ${params.model} goes to IQ-TREE alone, and pywa's own trees take their default model. ${refusals[0]}")
    }
    return refusals ? withoutModel(families) : families
}

// It emits the list of families, each with `omits_model` if --model is for IQ-TREE, and pywa refuses it or has no use for it.
workflow SHARE_MODEL {
    take:
    listed

    main:
    by_need = listed.branch { families ->
        unshared: !isSet('model') || !isSet('iqtree_replicates')
        needed: isSet('infer_tree') || scoresTrees(families)
        unneeded: true
    }
    CHECK_MODEL(params.model.toString(), by_need.needed.map { families -> scoresTrees(families) })
    checked = by_need.needed
        .map { families -> [families] }
        .combine(CHECK_MODEL.out)
        .map { families, refusals -> judgeModel(families, refusals.readLines()) }

    emit:
    checked.mix(by_need.unshared, by_need.unneeded.map { families -> withoutModel(families) })
}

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
