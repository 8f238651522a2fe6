// From --input to a sorted list of families: [id, may_be_raw], and a list of files for each role.

def fileRoles() {
    return ['samples', 'sequences', 'trees', 'reference', 'guide_tree', 'placed']
}

def reservedNames() {
    return 'pipeline_info|samples|families[.]html|(families|families_mqc|species|messages)[.]tsv|supermatrix.*[.]fasta|partitions.*[.]txt'
}

// Nextflow's staging script would let a shell expand some characters, so such files are staged from a plain copy.
def stageable(path) {
    def unsafe = '[;$*?\\[\\]{}\\n\\r\\t]'
    if (!java.util.regex.Pattern.compile(unsafe).matcher(path.toRealPath().toString() + path.name).find()) {
        return path
    }
    def stamps = (path.isDirectory() ? path.listFiles().toList() : [path]).collect { one -> [one.name, one.size(), one.lastModified()] }
    def copy = workflow.workDir.resolve("renamed/${[path, stamps].toString().md5()}/${path.name.replaceAll(unsafe, '_')}")
    if (!copy.exists()) {
        copy.parent.mkdirs()
        path.copyTo(copy)
    }
    return copy
}

def decoded(bytes) {
    def wide = bytes.length > 1 && [bytes[0], bytes[1]].collect { one -> one as int }.sort() == [-2, -1]
    def text = new String(bytes, wide ? 'UTF-16' : 'UTF-8')
    return (text.contains('\uFFFD') ? new String(bytes, 'windows-1252') : text).replace('\uFEFF', '')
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
        error("${sheet}: a sample sheet needs a header with 'id', and 'samples' or 'sequences'.")
    }
    def start = headers[0][0]
    def separator = headers[0][1]
    def names = cellsOf(lines[start], separator).collect { name -> name.toLowerCase() }
    def rows = lines.withIndex().drop(start + 1).collect { line, index ->
        def cells = line.startsWith('#') ? [] : cellsOf(line, separator)
        if (cells.drop(names.size()).any()) {
            error("${sheet}, line ${index + 1}: it has more cells than the header. Put cells that hold a separator in double quotes.")
        }
        def row = [names, cells].transpose().collectEntries()
        if (cells.any() && !(row.id && (row.samples as boolean) != (row.sequences as boolean))) {
            error("${sheet}, line ${index + 1}: each row needs an id, and either samples or sequences.")
        }
        def files = fileRoles().collectEntries { role ->
            [role, row[role] ? (row[role].contains('://') ? file(row[role], glob: false) : sheet.parent.resolve(row[role])) : null]
        }
        cells.any() ? files + [id: row.id] : null
    }
    return rows.findAll()
}

def givenFile(name) {
    return name ? file(name.toString(), glob: false, checkIfExists: true) : null
}

def inputRows() {
    def input = params.input.toString()
    def literal = file(input, glob: false)
    if (literal.exists() && input.toLowerCase() ==~ '.*[.](csv|tsv)') {
        return sheetRows(literal)
    }
    def found = literal.exists() ? literal : file(input, type: 'any')
    def paths = (found instanceof Collection ? found : [found]).findAll { path -> path.exists() }.sort()
    def rows = paths.collect { path ->
        def stem = path.name.replaceAll('[.](gz|bz2|xz|zst)$', '').replaceAll('(?<=.)[.][^.]*$', '')
        [id: (params.id ?: stem).toString(), is_untold: params.input_type != 'samples', (params.input_type == 'sequences' ? 'sequences' : 'samples'): path]
    }
    def clash = rows.countBy { row -> row.id }.find { _id, count -> count > 1 }
    if (clash && !params.id) {
        error("Several files give the id '${clash.key}'. Use --id if they are chains of one family, or else a sample sheet.")
    }
    return rows
}

def readFamilies() {
    def rows = inputRows()
    if (!rows) {
        error("--input '${params.input}' gives no families. Check the path.")
    }
    def given = [trees: givenFile(params.trees), reference: givenFile(params.reference)]
    def guide_tree = givenFile(params.guide_tree)
    def families = rows.groupBy { row -> row.id }.collect { id, group ->
        if (id.contains('/') || id.startsWith('.') || id ==~ reservedNames() || (id == 'iqtree' && params.iqtree_replicates)) {
            error("The id '${id}' cannot name a folder of results. Choose another.")
        }
        // Unless its kind was named, only `pywa run` can tell whether a single file holds raw sequences.
        def may_be_raw = group.any { row -> row.sequences != null } || (group.size() == 1 && group[0].is_untold == true)
        def fallback = given + [guide_tree: may_be_raw ? guide_tree : null]
        def files = fileRoles().collectEntries { role ->
            def listed = group.collect { row -> row[role] }.findAll { path -> path != null }
            [role, (role == 'samples' ? listed : listed.unique()) ?: (fallback[role] != null ? [fallback[role]] : [])]
        }
        def missing = files.values().collectMany { paths -> paths }.find { path -> !path.exists() }
        def problem = missing != null ? "${missing} does not exist" : files.reference.size() > 1 ? 'it has several references' : null
        if (files.sequences && files.sequences.size() + files.samples.size() > 1) {
            problem = 'a family of sequences takes one row'
        }
        if (files.guide_tree && !may_be_raw) {
            problem = 'a guide tree is for sequences, not samples'
        }
        problem ? [id: id, problem: problem] : files.collectEntries { role, paths -> [role, paths.collect { path -> stageable(path) }] } + [id: id, may_be_raw: may_be_raw]
    }
    return families.sort { family -> family.id }
}
