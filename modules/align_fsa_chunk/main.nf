def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process ALIGN_FSA_CHUNK {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(sequences, stageAs: 'sequences*/*')

    output:
    tuple val(meta), path('*.pair'), emit: posteriors
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    align-fsa ${quote(sequences)} \\
        --chunk ${quote("${meta.chunk}/${meta.chunks}")} \\
        --output ${quote(prefix + '.pair')} \\
        --threads ${task.cpus} \\
        ${args} \\
        ${meta.genetic_code ? '--genetic-code ' + quote(meta.genetic_code) : ''}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.pair')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
