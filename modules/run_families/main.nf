def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

// Files are staged in the order of their families, and `roles` has the flag that goes before each. Then come the `copies`.
def familyCommands(families, files, sampling_args) {
    def staged = (files instanceof Collection ? files : [files]).iterator()
    return families
        .collect { family ->
            def words = family.roles.collect { flag -> "${flag} ${quote(staged.next())}" }
            def copies = (family.copies ?: []).collect { name -> "; cp ${quote([staged.next().toString(), 'families/' + family.id + '/' + name])}" }
            "run_family ${quote(family.id)} ${words.join(' ')} ${family.may_be_raw ? sampling_args : ''}${copies.join('')}"
        }
        .join('\n    ')
}

process RUN_FAMILIES {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'

    input:
    tuple val(meta), val(families), path(files, stageAs: 'inputs*/*')

    output:
    tuple val(meta), path('families/*', type: 'dir'), emit: results
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    // Not `task.maxRetries`: reading that fixes the error strategy before there is an exit status.
    def can_retry = task.attempt <= (task.ext.retries ?: 0)
    """
    ${task.memory ? "export PYWA_MAX_MEMORY=${task.memory.toMega()}M" : ''}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml

    run_family() {
        local folder="families/\$1" status=0
        shift
        mkdir -p "\$folder"
        pywa run "\$@" --output "\$folder" --threads ${task.cpus} ${args} 2> messages.txt || status=\$?
        cat messages.txt >&2
        if [ \$status -ne 0 ]; then
            if ${can_retry} && { [ \$status -eq 137 ] || grep -q 'error: not enough memory' messages.txt; }; then
                exit 137
            fi
            { tail -n 1 messages.txt; echo "(exit status \$status)"; } > "\$folder/error.txt"
        fi
    }

    ${familyCommands(families, files, task.ext.args2 ?: '')}
    """

    stub:
    """
    mkdir -p ${quote(families.collect { family -> "families/${family.id}" })}
    touch ${quote(families.collectMany { family -> ["families/${family.id}/alignment.fasta", "families/${family.id}/ensemble.dag"] })}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
