// What an input holds, as far as its start shows. This only plans the tasks: what it cannot read is left to pywa.

include { filesIn } from './paths.nf'

def decoded(bytes) {
    def wide = bytes.length > 1 && [bytes[0], bytes[1]].collect { one -> one as int }.sort() == [-2, -1]
    def text = new String(bytes, wide ? 'UTF-16' : 'UTF-8')
    return (text.contains('\uFFFD') ? new String(bytes, 'windows-1252') : text).replace('\uFEFF', '')
}

def matchesIn(text, pattern) {
    return java.util.regex.Pattern.compile(pattern).matcher(text).find()
}

// Without its ending, and that of its compression.
def stemOf(path) {
    return path.name.replaceAll('(?i)[.](gz|bz2|xz|zst)$', '').replaceAll('(?<=.)[.][^.]*$', '')
}

def endingOf(path) {
    return path.name.replaceAll('(?i)[.](gz|bz2|xz|zst)$', '').substring(stemOf(path).length()).toLowerCase()
}

// The first megabyte of a plain or gzipped text. It is empty for a file that is binary or damaged.
def startOf(path) {
    def limit = 1 << 20
    try {
        def is_gzip = path.withInputStream { stream -> stream.read() == 0x1F && stream.read() == 0x8B }
        def bytes = path.withInputStream { stream -> (is_gzip ? new java.util.zip.GZIPInputStream(stream) : stream).readNBytes(limit) }
        def text = decoded(bytes).replaceAll('\\r\\n?', '\n')
        return [text: matchesIn(text, '[\\x00-\\x08]') ? '' : text, is_whole: bytes.length < limit]
    }
    catch (_unreadable) {
        return [text: '', is_whole: false]
    }
}

// `is_raw` follows `holds_raw_sequences` in pywa/io/text.py. `residues` are those of a whole first alignment, or none.
def contentOf(path) {
    def start = startOf(path)
    def parts = ('\n' + start.text).split('\\n[ \\t]*>').toList() ?: ['']
    def preamble = parts[0]
    if (matchesIn(preamble, '(?m)^(LOCUS|ID)[ \\t].*\\d[ \\t]+(?i:bp|aa)\\b')) {
        return [holds_sequences: true, is_raw: true, is_ragged: true, residues: []]
    }
    def is_other_format = matchesIn(preamble, '(?im)^(CLUSTAL|#NEXUS|# ?STOCKHOLM|Sample\\s+\\d+\\s+Alignment:)|\\bMSF:|\\A\\s*\\d+ +\\d+ *$')
    def is_pir = parts.size() > 1 && matchesIn(parts[1], '\\A..;')
    if (is_other_format || is_pir || parts.size() == 1) {
        return [holds_sequences: is_other_format || is_pir, is_raw: false, is_ragged: false, residues: []]
    }
    // The limit may have cut the last record.
    def records = start.is_whole || parts.size() == 2 ? parts.drop(1) : parts.drop(1).init()
    def seen = [].toSet()
    def first_sample = records.takeWhile { record -> seen.add(record.takeWhile { letter -> letter != '\n' }.trim()) }
    def has_several = first_sample.size() < records.size()
    def rows = first_sample.collect { record -> record.replaceAll('\\A.*|(?m)^([<;]|iterations? *=).*|[\\s\\d]', '') }.findAll()
    def is_ragged = rows.collect { row -> row.length() }.toSet().size() > 1
    def has_gaps = rows.any { row -> matchesIn(row, '[-.~]') }
    def is_announced = matchesIn(preamble, '(?m)^(<|iterations? *=)')
    def is_raw = !has_several && !is_announced && (is_ragged || !has_gaps)
    def residues = rows.collect { row -> row.toUpperCase().replaceAll('[^A-Z]', '').replace('U', 'T') }.findAll()
    return [holds_sequences: true, is_raw: is_raw, is_ragged: is_raw && is_ragged, residues: start.is_whole || has_several ? residues : []]
}

// As in `pywa batch`: trees, indexes and notes often lie beside the genes, and a file that is named like the genes is one.
def sequenceFilesIn(folder) {
    def fasta_endings = ['.fa', '.faa', '.fas', '.fasta', '.ffn', '.fna', '.efa']
    def by_ending = filesIn(folder).groupBy { path -> endingOf(path) }
    def wanted = by_ending.findAll { ending, paths -> ending in fasta_endings || paths.any { path -> contentOf(path).holds_sequences } }
    return wanted.values().collectMany { paths -> paths }.toSorted { path -> path.name }
}

// Samples of one family are aligned, and have sequences in common. A few files are enough to tell.
def areSeveralFamilies(paths) {
    def contents = paths.take(8).collect { path -> contentOf(path) }
    def residues = contents.collect { content -> content.residues }.findAll()
    return contents.any { content -> content.is_ragged } || (residues.size() > 1 && residues.tail().every { other -> other.disjoint(residues[0]) })
}
