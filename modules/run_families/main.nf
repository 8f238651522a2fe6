def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

def csvLine(cells) {
    return cells.collect { cell -> '"' + cell.toString().replace('"', '""') + '"' }.join(',')
}

// Files are staged in the order of their families, and `roles` has the column of the sheet for each. Then come the `copies`.
def sheetAndCopies(families, files) {
    def staged = (files instanceof Collection ? files : [files]).iterator()
    def columns = ['samples', 'sequences', 'trees', 'reference', 'guide_tree', 'placed']
    def lines = [csvLine(['id', 'genetic_code'] + columns)]
    def copies = []
    families.each { family ->
        family.roles.each { role -> lines << csvLine([family.id, family.genetic_code ?: ''] + columns.collect { column -> column == role ? staged.next() : '' }) }
        (family.copies ?: []).each { name -> copies << "cp ${quote([staged.next().toString(), 'families/' + family.id + '/' + name])}" }
    }
    return [lines: lines, copies: copies]
}

process RUN_FAMILIES {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), val(families), path(files, stageAs: 'inputs*/*')

    output:
    tuple val(meta), path('families/*', type: 'dir'), emit: results
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def sampling_args = families.any { family -> family.may_be_raw } ? task.ext.args2 ?: '' : ''
    def model_args = meta.omits_model ? '' : task.ext.args3 ?: ''
    def plan = sheetAndCopies(families, files)
    // Not `task.maxRetries`: reading that fixes the error strategy before there is an exit status.
    def can_retry = task.attempt <= (task.ext.retries ?: 0)
    """
    ${task.memory ? "export PYWA_MAX_MEMORY=${task.memory.toMega()}M" : ''}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml

    printf '%s\\n' ${quote(plan.lines)} > sheet.csv
    status=0
    pywa batch --sheet sheet.csv --output families --threads ${task.cpus} ${args} ${sampling_args} ${model_args} 2> messages.txt || status=\$?
    cat messages.txt >&2
    if [ \$status -gt 128 ]; then
        exit \$status
    fi
    if ${can_retry} && grep -qs '^not enough memory' families/*/error.txt; then
        exit 137
    fi

    # Where the call as a whole was refused, that is every family's cause.
    for folder in ${quote(families.collect { family -> "families/${family.id}" })}; do
        if [ ! -e "\$folder" ]; then
            mkdir -p "\$folder"
            tail -n 1 messages.txt > "\$folder/error.txt"
        fi
    done
    ${plan.copies.join('\n    ')}
    """

    stub:
    """
    mkdir -p ${quote(families.collect { family -> "families/${family.id}" })}
    touch ${quote(families.collectMany { family -> ["families/${family.id}/alignment.fasta", "families/${family.id}/ensemble.dag"] })}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
