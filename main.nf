#!/usr/bin/env nextflow

include { RUN_FAMILIES ; RUN_FAMILIES as RUN_ALONE } from './modules/run_families/main.nf'
include { CHECKS } from './workflows/checks.nf'
include { checkParameters ; chosenSampler ; helpText } from './workflows/parameters.nf'
include { READ_FAMILIES } from './workflows/families.nf'
include { IQTREE_WITH_SUPPORT ; SHARE_MODEL } from './workflows/iqtree.nf'
include { ENCODE_CHAINS ; FSA_IN_CHUNKS ; PLACE_IN_CHUNKS ; SAMPLE_IN_PARTS } from './workflows/scatter.nf'
include { fileNamed ; isFolder } from './workflows/paths.nf'
include { fileRoles } from './workflows/sheets.nf'
include { OVERVIEW } from './workflows/overview.nf'

def isLarge(family) {
    def bytes = family.samples.sum(0) { path -> isFolder(path) ? 0 : path.size() } + family.sequences.sum(0) { path -> 1000 * path.size() }
    return bytes > params.batch_max_mb.toString().toBigDecimal() * 1000000
}

def routeOf(family, batch_size) {
    if (family.sequences && params.fsa_chunks) {
        return 'fsa'
    }
    if (family.may_be_raw && params.add_chunks) {
        return 'placed'
    }
    if (family.sequences && (chosenSampler().first_counts_chains || params.sample_tasks.toString() != '1')) {
        return 'sampled'
    }
    return batch_size > 1 && !isLarge(family) ? 'batched' : family.samples.size() > 1 ? 'encoded' : 'alone'
}

// Which tasks each family gets. It is a map, since `combine` would take a list apart.
def planOf(families) {
    def usable = families.findAll { family -> !family.problem }
    def batch_size = params.batch_size ? params.batch_size.toString().toInteger() : Math.min(100, 1 + usable.size().intdiv(50))
    def routes = usable.groupBy { family -> routeOf(family, batch_size) }
    return [
        families: families,
        by_id: usable.collectEntries { family -> [family.id, family] },
        routes: routes,
        batches: (routes.batched ?: []).collate(batch_size),
    ]
}

def batchOf(families) {
    def described = families.collect { family ->
        def roles = fileRoles().collectMany { role -> family[role].collect { _path -> role } }
        // A lone file in a sheet's `samples` column may hold raw sequences too.
        def is_lone = family.copies == null && family.samples.size() == 1 && params.input_type != 'samples'
        [id: family.id, genetic_code: family.genetic_code, roles: roles, may_be_raw: family.may_be_raw || is_lone, copies: (family.copies ?: [:]).keySet().toList()]
    }
    def files = families.collectMany { family ->
        fileRoles().collectMany { role -> family[role] } + (family.copies ?: [:]).values().toList()
    }
    def id = families.size() == 1 ? families[0].id : "${families[0].id}_and_${families.size() - 1}_more".toString()
    return [[id: id, omits_model: families[0].omits_model], described, files]
}

def flatFolders(results) {
    return results.flatMap { _meta, folders -> (folders instanceof Collection) ? folders : [folders] }
}

workflow {
    if (params.help.toString() == 'true') {
        log.info(helpText())
    }
    else {
        // Nextflow writes `true` after -stub-run, and then takes that for an argument.
        def words = args.findAll { word -> !(word in ['true', 'false']) }
        checkParameters(words)
        PYWA(words)
    }
}

workflow PYWA {
    take:
    more_inputs

    main:
    // A task that lacks pywa would store that as its families' result, so all wait for the check.
    READ_FAMILIES(more_inputs, CHECKS())
    planned = SHARE_MODEL(READ_FAMILIES.out.families).map { families -> planOf(families) }

    ENCODE_CHAINS(planned.flatMap { plan -> plan.routes.encoded ?: [] })
    SAMPLE_IN_PARTS(planned.flatMap { plan -> plan.routes.sampled ?: [] })
    FSA_IN_CHUNKS(planned.flatMap { plan -> plan.routes.fsa ?: [] })
    PLACE_IN_CHUNKS(planned.flatMap { plan -> plan.routes.placed ?: [] })
    prepared = ENCODE_CHAINS.out.samples
        .map { id, files -> [id, files, [:]] }
        .mix(SAMPLE_IN_PARTS.out.samples)
        .map { id, files, copies -> [id, [samples: files, sequences: [], guide_tree: [], may_be_raw: false, copies: copies]] }
        .mix(PLACE_IN_CHUNKS.out.placed.map { id, files -> [id, [placed: files]] })
        .combine(planned)
        .map { id, changes, plan -> [plan.by_id[id] + changes] }

    RUN_FAMILIES(planned.flatMap { plan -> plan.batches + (plan.routes.alone ?: []).collate(1) }.mix(prepared).map { batch -> batchOf(batch) })
    first_results = flatFolders(RUN_FAMILIES.out.results)

    // A batch that was killed on every try must not take its innocent families with it.
    lost = first_results
        .map { folder -> folder.name }
        .toList()
        .map { ids -> [ids.toSet()] }
        .combine(planned)
        .flatMap { done, plan -> plan.batches.findAll { batch -> batch.size() > 1 }.collectMany { batch -> batch.findAll { family -> !(family.id in done) } } }
    RUN_ALONE(lost.map { family -> batchOf([family]) })

    results = first_results.mix(flatFolders(RUN_ALONE.out.results))
    iqtree_versions = IQTREE_WITH_SUPPORT(results)
    overview_versions = OVERVIEW(planned, results, FSA_IN_CHUNKS.out.alignments)

    RUN_FAMILIES.out.versions
        .mix(READ_FAMILIES.out.versions, ENCODE_CHAINS.out.versions, SAMPLE_IN_PARTS.out.versions, FSA_IN_CHUNKS.out.versions)
        .mix(PLACE_IN_CHUNKS.out.versions, iqtree_versions, overview_versions)
        .map { path -> path.text }
        .unique()
        .collectFile(name: 'versions.yml', sort: true, storeDir: fileNamed(params.outdir).resolve('pipeline_info'))
}
