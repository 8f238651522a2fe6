// From --input to a sorted list of families: [id, may_be_raw], and a list of files for each role.

include { asTyped } from './command_line.nf'
include { areSeveralFamilies ; contentOf ; decoded ; sequenceFilesIn ; stemOf } from './contents.nf'
include { isSet } from './parameters.nf'
include { fileNamed ; filesIn ; isFolder ; seenFrom ; stageable } from './paths.nf'

def fileRoles() {
    return ['samples', 'sequences', 'trees', 'reference', 'guide_tree', 'placed']
}

def reservedNames() {
    return 'pipeline_info|samples|families[.]html|(families|families_mqc|species|messages)[.]tsv|supermatrix.*[.]fasta|partitions.*[.]txt'
}

def cellsOf(line, separator) {
    def pattern = java.util.regex.Pattern.compile("(?:^|${separator}) *(?:\"((?:[^\"]|\"\")*)\" *(?=${separator}|\$)|([^${separator}]*))")
    return pattern.matcher(' ' + line).collect { match -> match[1] != null ? match[1].replace('""', '"') : match[2].replace('\u00A0', ' ').trim() }
}

def sheetRows(sheet) {
    def lines = decoded(sheet.bytes).readLines()
    def headers = [lines.take(20).indices.toList(), ['\t', ',', ';']].combinations().findAll { pair ->
        def names = cellsOf(lines[pair[0]], pair[1]).collect { name -> name.toLowerCase() }
        'id' in names && ('samples' in names || 'sequences' in names)
    }
    if (!headers) {
        error("${sheet.toUriString()}: a sample sheet needs a header with 'id', and 'samples' or 'sequences'.")
    }
    def start = headers[0][0]
    def separator = headers[0][1]
    def names = cellsOf(lines[start], separator).collect { name -> name.toLowerCase() }
    def rows = lines.withIndex().drop(start + 1).collect { line, index ->
        def cells = line.startsWith('#') ? [] : cellsOf(line, separator)
        if (cells.drop(names.size()).any()) {
            error("${sheet.toUriString()}, line ${index + 1}: it has more cells than the header. Put cells that hold a separator in double quotes.")
        }
        def row = [names, cells].transpose().collectEntries()
        if (cells.any() && !(row.id && (row.samples as boolean) != (row.sequences as boolean))) {
            error("${sheet.toUriString()}, line ${index + 1}: each row needs an id, and either samples or sequences.")
        }
        def files = fileRoles().collectEntries { role -> [role, row[role] ? seenFrom(sheet, row[role]) : null] }
        cells.any() ? files + [id: row.id] : null
    }
    return rows.findAll()
}

def givenFile(name) {
    def path = isSet(name) ? fileNamed(params[name]) : null
    if (path != null && !path.exists()) {
        error("--${name}: ${path.toUriString()} does not exist. Check the path.")
    }
    return path
}

def listed(names) {
    return names.take(5).join(', ') + (names.size() > 5 ? " and ${names.size() - 5} more" : '')
}

def pathsMatching(word) {
    def literal = fileNamed(word)
    def found = literal.exists() ? literal : file(word, type: 'any')
    def paths = (found instanceof Collection ? found : [found]).findAll { path -> path.exists() }
    if (!paths) {
        error("--input '${word}' gives no families. Check the path.")
    }
    return paths.toSorted { path -> path.toString() }
}

// A folder holds the samples of one family, or a family in each file. This gives [id, path] for each family.
def familiesIn(folder) {
    def files = filesIn(folder)
    if (files.size() < 2) {
        return [[stemOf(folder), files ? files[0] : folder]]
    }
    def wanted = sequenceFilesIn(folder)
    if (params.input_type != 'sequences' && !areSeveralFamilies(wanted)) {
        return [[stemOf(folder), folder]]
    }
    def others = files.collect { path -> path.name } - wanted.collect { path -> path.name }
    if (wanted && others) {
        log.warn("${folder.toUriString()}: passed over ${listed(others)}, in which there are no sequences")
    }
    return (wanted ?: files).collect { path -> [stemOf(path), path] }
}

// `pywa run` tells raw sequences from samples by itself. These parameters need to know before it starts.
def needingSequences() {
    return ['fsa_chunks', 'fixed_tree', 'warm_up'].findAll { name -> isSet(name) } + (params.sample_tasks.toString() == '1' ? [] : ['sample_tasks'])
}

def rowOf(id, path) {
    def is_untold = !(params.input_type in ['sequences', 'samples'])
    def is_raw = is_untold ? needingSequences() && !isFolder(path) && contentOf(path).is_raw : params.input_type == 'sequences'
    return [id: id, is_untold: is_untold, (is_raw ? 'sequences' : 'samples'): path]
}

// `more_inputs` are the other matches of a glob that the shell expanded.
def inputRows(more_inputs) {
    def paths = ([params.input.toString()] + more_inputs).collectMany { word -> pathsMatching(word) }
    if (paths.every { path -> path.name ==~ '(?i).*[.](csv|tsv)' }) {
        return paths.collectMany { sheet -> sheetRows(sheet) }
    }
    def id = params.id == null ? null : asTyped('id') ?: params.id.toString()
    def may_hold_families = !id && params.input_type != 'samples'
    def rows = paths
        .collectMany { path -> may_hold_families && isFolder(path) ? familiesIn(path) : [[id ?: stemOf(path), path]] }
        .collect { name, path -> rowOf(name, path) }
    def clash = rows.countBy { row -> row.id }.find { _name, count -> count > 1 }
    if (clash && !id) {
        error("Several files give the id '${clash.key}'. Use --id if they are chains of one family, or else a sample sheet.")
    }
    return rows
}

// Only FASTA, GenBank and EMBL, plain or gzipped, are known for raw sequences before pywa has read them.
def noteUntold(families) {
    def untold = families.findAll { family -> family.may_be_raw && !family.sequences }.collect { family -> family.id }
    if (untold && needingSequences()) {
        def names = needingSequences().collect { name -> '--' + name }.join(' and ')
        log.warn("${names} will not apply to ${listed(untold.toSorted())}, which look like samples. If they are raw sequences, add --input_type sequences")
    }
}

def readFamilies(more_inputs) {
    def rows = inputRows(more_inputs)
    if (!rows) {
        error("--input '${params.input}' gives no families. Check the path.")
    }
    def given = [trees: givenFile('trees'), reference: givenFile('reference')]
    def guide_tree = givenFile('guide_tree')
    def families = rows.groupBy { row -> row.id }.collect { id, group ->
        if (id.contains('/') || id.startsWith('.') || id ==~ reservedNames() || (id == 'iqtree' && params.iqtree_replicates)) {
            error("The id '${id}' cannot name a folder of results. Choose another.")
        }
        // Unless its kind was named, only `pywa run` can tell whether a single file holds raw sequences.
        def may_be_raw = group.any { row -> row.sequences != null } || (group.size() == 1 && group[0].is_untold == true)
        def fallback = given + [guide_tree: may_be_raw ? guide_tree : null]
        def files = fileRoles().collectEntries { role ->
            def named = group.collect { row -> row[role] }.findAll { path -> path != null }
            [role, (role == 'samples' ? named : named.unique { path -> path.toUriString() }) ?: (fallback[role] != null ? [fallback[role]] : [])]
        }
        def missing = files.values().collectMany { paths -> paths }.find { path -> !path.exists() }
        def problem = missing != null ? "${missing.toUriString()} does not exist" : files.reference.size() > 1 ? 'it has several references' : null
        if (files.sequences && files.sequences.size() + files.samples.size() > 1) {
            problem = 'a family of sequences takes one row'
        }
        if (files.guide_tree && !may_be_raw) {
            problem = 'a guide tree is for sequences, not samples'
        }
        problem ? [id: id, problem: problem] : files.collectEntries { role, paths -> [role, paths.collect { path -> stageable(path) }] } + [id: id, may_be_raw: may_be_raw]
    }
    noteUntold(families)
    return families.sort { family -> family.id }
}
