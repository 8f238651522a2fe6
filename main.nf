#!/usr/bin/env nextflow

include { RUN_FAMILIES ; RUN_FAMILIES as RUN_ALONE } from './modules/run_families/main.nf'
include { CHECKS } from './workflows/checks.nf'
include { checkParameters ; chosenSampler ; helpText } from './workflows/parameters.nf'
include { fileRoles ; readFamilies } from './workflows/families.nf'
include { IQTREE_WITH_SUPPORT } from './workflows/iqtree.nf'
include { ENCODE_CHAINS ; FSA_IN_CHUNKS ; PLACE_IN_CHUNKS ; SAMPLE_IN_PARTS } from './workflows/scatter.nf'
include { fileNamed ; isFolder } from './workflows/paths.nf'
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

def batchOf(families) {
    def described = families.collect { family ->
        def roles = fileRoles().collectMany { role -> family[role].collect { _path -> role } }
        // A lone file in a sheet's `samples` column may hold raw sequences too.
        def is_lone = family.copies == null && family.samples.size() == 1 && params.input_type != 'samples'
        [id: family.id, roles: roles, may_be_raw: family.may_be_raw || is_lone, copies: (family.copies ?: [:]).keySet().toList()]
    }
    def files = families.collectMany { family ->
        fileRoles().collectMany { role -> family[role] } + (family.copies ?: [:]).values().toList()
    }
    def id = families.size() == 1 ? families[0].id : "${families[0].id}_and_${families.size() - 1}_more".toString()
    return [[id: id], described, files]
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
        PYWA(readFamilies(words))
    }
}

workflow PYWA {
    take:
    families

    main:
    def usable = families.findAll { family -> !family.problem }
    def family_by_id = usable.collectEntries { family -> [family.id, family] }
    def batch_size = params.batch_size ? params.batch_size.toString().toInteger() : Math.min(100, 1 + usable.size().intdiv(50))
    def routes = usable.groupBy { family -> routeOf(family, batch_size) }
    def batches = (routes.batched ?: []).collate(batch_size)

    // A task that lacks pywa would store that as its families' result, so all wait for the check.
    ready = CHECKS()
    ENCODE_CHAINS(ready.flatMap { _ok -> routes.encoded ?: [] })
    SAMPLE_IN_PARTS(ready.flatMap { _ok -> routes.sampled ?: [] })
    FSA_IN_CHUNKS(ready.flatMap { _ok -> routes.fsa ?: [] })
    PLACE_IN_CHUNKS(ready.flatMap { _ok -> routes.placed ?: [] })
    prepared = ENCODE_CHAINS.out.samples
        .map { id, files -> [id, files, [:]] }
        .mix(SAMPLE_IN_PARTS.out.samples)
        .map { id, files, copies -> [family_by_id[id] + [samples: files, sequences: [], guide_tree: [], may_be_raw: false, copies: copies]] }
        .mix(PLACE_IN_CHUNKS.out.placed.map { id, files -> [family_by_id[id] + [placed: files]] })

    RUN_FAMILIES(ready.flatMap { _ok -> batches + (routes.alone ?: []).collate(1) }.mix(prepared).map { batch -> batchOf(batch) })
    first_results = flatFolders(RUN_FAMILIES.out.results)

    // A batch that was killed on every try must not take its innocent families with it.
    lost = first_results
        .map { folder -> folder.name }
        .toList()
        .flatMap { ids -> (batches.findAll { batch -> batch.size() > 1 }.collectMany { batch -> batch.collect { family -> family.id } } - ids) }
    RUN_ALONE(lost.map { id -> batchOf([family_by_id[id]]) })

    results = first_results.mix(flatFolders(RUN_ALONE.out.results))
    iqtree_versions = IQTREE_WITH_SUPPORT(results)
    overview_versions = OVERVIEW(families, results, FSA_IN_CHUNKS.out.alignments)

    RUN_FAMILIES.out.versions
        .mix(ENCODE_CHAINS.out.versions, SAMPLE_IN_PARTS.out.versions, FSA_IN_CHUNKS.out.versions, PLACE_IN_CHUNKS.out.versions, iqtree_versions, overview_versions)
        .map { path -> path.text }
        .unique()
        .collectFile(name: 'versions.yml', sort: true, storeDir: fileNamed(params.outdir).resolve('pipeline_info'))
}
