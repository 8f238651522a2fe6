def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process ALIGN_RETICULAR {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(sequences, stageAs: 'sequences*/*')

    output:
    tuple val(meta), path('*.aligned.fasta'), emit: alignment
    tuple val(meta), path('*.dag'), emit: dag
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    align-reticular ${quote(sequences)} \\
        --output ${quote(prefix + '.aligned.fasta')} \\
        --dag ${quote(prefix + '.dag')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.aligned.fasta')}
    touch ${quote(prefix + '.dag')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
