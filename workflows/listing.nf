// Asks pywa what the inputs hold, in one task for them all. pywa may exist only where the tasks run.

include { LIST_FAMILIES } from '../modules/list_families/main.nf'
include { filesIn ; isFolder ; isLocal ; stageable } from './paths.nf'

// The task knows a file by its number and its endings, since the table cannot hold every name.
def plainName(number, path) {
    return number.toString() + path.name.replaceAll('^[^.]*', '').replaceAll('[^A-Za-z0-9.]', '_')
}

// A broken link cannot be staged.
def readableIn(folder) {
    return filesIn(folder).findAll { path -> !isLocal(path) || path.exists() }
}

// For each of `paths`, its families as [path, input_type].
def parsed(table, paths, files) {
    def rows = table.readLines().drop(1).collect { line -> line.substring('./'.length()).tokenize('\t') }
    def by_input = rows.groupBy { row -> row[0].find('[0-9]+').toInteger() }
    return paths.withIndex().collectEntries { path, index ->
        [path, (by_input[index] ?: []).collect { name, input_type -> [path: files[name] ?: path, input_type: input_type] }]
    }
}

// `paths` is a list of files and folders. It emits one map, from each of them to its families.
workflow ASK_PYWA {
    take:
    paths
    ready

    main:
    def files = paths.withIndex().collectEntries { path, index ->
        isFolder(path) ? readableIn(path).withIndex().collectEntries { one, place -> [plainName("${index}/${place}", one), one] } : [(plainName(index, path)): path]
    }
    LIST_FAMILIES(ready.map { _ok -> [[id: 'inputs'], files.keySet().toList(), files.values().collect { path -> stageable(path) }] })

    emit:
    found    = LIST_FAMILIES.out.families.map { _meta, table -> parsed(table, paths, files) }
    versions = LIST_FAMILIES.out.versions
}
