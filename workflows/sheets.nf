// Reads a sample sheet. Nextflow must do this itself, to stage the files that it names.

include { seenFrom } from './paths.nf'

def fileRoles() {
    return ['samples', 'sequences', 'trees', 'reference', 'guide_tree', 'placed']
}

def isSheet(path) {
    return path.name ==~ '(?i).*[.](csv|tsv)'
}

// Spreadsheets write UTF-8, UTF-16 or the code page of Windows.
def decoded(bytes) {
    def wide = bytes.length > 1 && [bytes[0], bytes[1]].collect { one -> one as int }.sort() == [-2, -1]
    def text = new String(bytes, wide ? 'UTF-16' : 'UTF-8')
    return (text.contains('\uFFFD') ? new String(bytes, 'windows-1252') : text).replace('\uFEFF', '')
}

def cellsOf(line, separator) {
    def pattern = java.util.regex.Pattern.compile("(?:^|${separator}) *(?:\"((?:[^\"]|\"\")*)\" *(?=${separator}|\$)|([^${separator}]*))")
    return pattern.matcher(' ' + line).collect { match -> match[1] != null ? match[1].replace('""', '"') : match[2].replace('\u00A0', ' ').trim() }
}

def columnsOf(line, separator) {
    return cellsOf(line, separator).collect { name -> name.toLowerCase().replaceAll('[ -]+', '_') }
}

def sheetRows(sheet) {
    def lines = decoded(sheet.bytes).readLines()
    def headers = [lines.take(20).indices.toList(), ['\t', ',', ';']].combinations().findAll { pair ->
        def names = columnsOf(lines[pair[0]], pair[1])
        'id' in names && ('samples' in names || 'sequences' in names)
    }
    if (!headers) {
        error("${sheet.toUriString()}: a sample sheet needs a header with 'id', and 'samples' or 'sequences'.")
    }
    def start = headers[0][0]
    def separator = headers[0][1]
    def names = columnsOf(lines[start], separator)
    def known = ['id'] + fileRoles() + ['genetic_code']
    def unknown = names.findAll { name -> name && !(name in known) }
    if (unknown) {
        log.warn("${sheet.toUriString()}: passed over the unknown columns ${unknown.join(', ')}. A sheet may have ${known.join(', ')}")
    }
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
        cells.any() ? files + [id: row.id, genetic_code: row.genetic_code?.replaceAll('[.]0$', '')] : null
    }
    return rows.findAll()
}
