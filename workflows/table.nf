// One table over all families, from each one's summary.json.

def tableFields() {
    return [
        'id', 'status', 'sequences', 'samples', 'distinct_columns', 'ln_paths', 'alignment_columns', 'reliable_columns',
        'mean_confidence', 'max_difference', 'converged', 'best_topology_posterior', 'ama', 'sp', 'tc', 'ppv', 'message',
        'flagged', 'method',
    ]
}

def failedRow(id, message) {
    return [id: id, status: 'failed', message: message]
}

def jsonOf(path) {
    return new groovy.json.JsonSlurper().parseText(path.getText('UTF-8'))
}

def rowOf(folder) {
    if (folder.resolve('error.txt').exists()) {
        return failedRow(folder.name, folder.resolve('error.txt').getText('UTF-8').trim())
    }
    if (workflow.stubRun) {
        return [id: folder.name, status: 'stub']
    }
    def summary = jsonOf(folder.resolve('summary.json'))
    def sampling = folder.resolve('sampling.json').exists() ? jsonOf(folder.resolve('sampling.json')) : summary
    return (summary.accuracy ?: [:]) + [
        id: folder.name,
        status: 'ok',
        sequences: summary.dag.sequences,
        samples: summary.dag.samples,
        distinct_columns: summary.dag.columns,
        ln_paths: summary.dag.ln_paths,
        alignment_columns: summary.alignment.columns,
        reliable_columns: summary.alignment.reliable_columns,
        mean_confidence: summary.alignment.mean_confidence,
        max_difference: summary.convergence?.max_difference,
        converged: summary.convergence?.converged,
        best_topology_posterior: summary.trees?.best_posterior,
        message: summary.warnings.join(' '),
        flagged: sampling.flagged?.size(),
        method: sampling.sampler?.method,
    ]
}

// A spreadsheet would run text that starts with one of these signs as a formula.
def cellOf(value) {
    if (value instanceof BigDecimal) {
        return value.round(new java.math.MathContext(6)).toPlainString()
    }
    def text = value == null ? '' : value.toString().replaceAll('[\\t\\r\\n]', ' ')
    return text.trim() ==~ '[-=+@"].*' ? "'" + text : text
}

def tableText(rows, fields) {
    def lines = rows.toSorted { row -> row.id }.collect { row -> fields.collect { field -> cellOf(row[field]) }.join('\t') }
    return ([fields.join('\t')] + lines).join('\n') + '\n'
}

// MultiQC picks up a file that ends in _mqc.tsv, and reads its settings from the comment lines.
def multiqcText(rows) {
    def fields = tableFields().findAll { field -> field != 'message' && rows.any { row -> row[field] != null } }
    def escaped = rows.collect { row -> row + [id: row.id.replaceAll('[<>&"#]', '_')] }
    return [
        '# id: pywa',
        '# section_name: pywa',
        '# description: Alignment confidence and convergence for each family.',
        '# plot_type: table',
        tableText(escaped, fields),
    ].join('\n')
}
