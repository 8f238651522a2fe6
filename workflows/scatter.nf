// The work on one family that is spread over several tasks.

include { ALIGN_FSA         } from '../modules/align_fsa/main.nf'
include { ALIGN_FSA_CHUNK   } from '../modules/align_fsa_chunk/main.nf'
include { ENCODE_COLUMNS    } from '../modules/encode_columns/main.nf'
include { PLACE_CHUNK       } from '../modules/place_chunk/main.nf'
include { SAMPLE_ALIGNMENTS } from '../modules/sample_alignments/main.nf'
include { chosenSampler     } from './parameters.nf'
include { isFolder ; publish } from './paths.nf'

// From [meta, file], to [family id, its files in order] as soon as a family has all of `meta.parts`.
// `groupTuple` is deprecated, and old engines lack its successor. An operator takes one item at a time.
def gathered(parts) {
    def arrived = [:]
    return parts.flatMap { meta, path ->
        def by_index = arrived.get(meta.family, [:])
        by_index.put(meta.index, path)
        by_index.size() == meta.parts ? [[meta.family, (0..<meta.parts).collect { index -> by_index[index] }]] : []
    }
}

def partOf(family, name, index, parts) {
    return [id: "${name}${index + 1}".toString(), family: family.id, genetic_code: family.genetic_code, index: index, parts: parts]
}

// A task that starts inside a chain must run that chain from its start, so cuts fall between chains if there are enough.
def countsOf(total, parts, cut_every) {
    def step = total >= parts * cut_every ? cut_every : 1
    def steps = total.intdiv(step)
    def counts = (0..<parts).collect { index -> step * (steps + parts - 1 - index).intdiv(parts) }
    return counts.init() + [counts.last() + total % step]
}

workflow ENCODE_CHAINS {
    take:
    families

    main:
    chains = families.flatMap { family ->
        family.samples.withIndex().collect { path, index -> [partOf(family, 'chain', index, family.samples.size()), path] }
    }
    ENCODE_COLUMNS(chains.filter { _meta, path -> !isFolder(path) && path.extension != 'dag' })
    // A chain that was not encoded goes on as it is, so that the family's own run reports what is wrong with it.
    encoded = chains
        .join(ENCODE_COLUMNS.out.cols, remainder: true)
        .map { meta, original, cols -> [meta, cols != null ? cols : original] }

    emit:
    samples  = gathered(encoded)
    versions = ENCODE_COLUMNS.out.versions
}

// Each sample, or each chain of the matrix method, has a random stream of its own, so the split does not change them.
workflow SAMPLE_IN_PARTS {
    take:
    families

    main:
    def sampler = chosenSampler()
    def total = (params.samples ?: sampler.default_count).toString().toInteger()
    def parts = Math.min(total, params.sample_tasks.toString().toInteger())
    def counts = countsOf(total, parts, sampler.cut_every)
    tasks = families.flatMap { family ->
        counts.withIndex().collect { count, index ->
            def first = 1 + (sampler.first_counts_chains ? index : counts.take(index).sum(0))
            [partOf(family, 'part', index, parts) + [count: count, first: first], family.sequences + family.guide_tree]
        }
    }
    SAMPLE_ALIGNMENTS(tasks)
    SAMPLE_ALIGNMENTS.out.samples.subscribe { meta, path -> publish(path, "samples/${meta.family}.${path.name}") }
    // Every part screens the rows and chooses the method alike, so the first speaks for all.
    notes = SAMPLE_ALIGNMENTS.out.notes
        .filter { meta, _table, _summary -> meta.index == 0 }
        .map { meta, table, summary -> [meta.family, ['sequences.tsv': table, 'sampling.json': summary]] }

    emit:
    samples  = gathered(SAMPLE_ALIGNMENTS.out.samples).join(notes)
    versions = SAMPLE_ALIGNMENTS.out.versions
}

// The family's own run places whatever a failed chunk lacks, or else reports what is wrong with the family.
workflow PLACE_IN_CHUNKS {
    take:
    families

    main:
    def chunks = (params.add_chunks ?: 1).toString().toInteger()
    tasks = families.flatMap { family ->
        (0..<chunks).collect { index ->
            def meta = partOf(family, 'chunk', index, chunks) + [chunk: index + 1, chunks: chunks, omits_model: family.omits_model]
            [meta, family.sequences + family.samples + family.guide_tree, []]
        }
    }
    PLACE_CHUNK(tasks)
    parts = tasks
        .map { meta, _sequences, _alignment -> [meta, meta.index] }
        .join(PLACE_CHUNK.out.placed, remainder: true)
        .map { meta, _index, path -> [meta, path] }

    emit:
    placed   = gathered(parts).map { id, files -> [id, files.findAll { path -> path != null }] }
    versions = PLACE_CHUNK.out.versions
}

workflow FSA_IN_CHUNKS {
    take:
    families

    main:
    def chunks = (params.fsa_chunks ?: 1).toString().toInteger()
    tasks = families.flatMap { family ->
        (0..<chunks).collect { index -> [partOf(family, 'chunk', index, chunks) + [chunk: index + 1, chunks: chunks], family.sequences[0]] }
    }
    ALIGN_FSA_CHUNK(tasks)
    complete = families.map { family -> [family.id, family.genetic_code, family.sequences[0]] }.join(gathered(ALIGN_FSA_CHUNK.out.posteriors))
    ALIGN_FSA(complete.map { id, code, sequences, files -> [[id: 'fsa', family: id, genetic_code: code], sequences, files] })
    ALIGN_FSA.out.alignment.subscribe { meta, path -> publish(path, "${meta.family}/alignment.fasta") }
    ALIGN_FSA.out.reliability.subscribe { meta, path -> publish(path, "${meta.family}/reliability.tsv") }
    ALIGN_FSA.out.report.subscribe { meta, path -> publish(path, "${meta.family}/report.html") }

    emit:
    alignments = ALIGN_FSA.out.alignment.map { meta, alignment -> [meta.family, alignment] }
    versions   = ALIGN_FSA.out.versions
}
