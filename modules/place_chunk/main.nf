def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process PLACE_CHUNK {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(sequences, stageAs: 'sequences*/*'), path(alignment, stageAs: 'alignment*/*')

    output:
    tuple val(meta), path('*.put'), emit: placed
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    def model_args = meta.omits_model ? '' : task.ext.args3 ?: ''
    def given = sequences instanceof Collection ? sequences : [sequences]
    def command = alignment ? "add-sequences --alignment ${quote(alignment)}" : "pywa run --input-type sequences ${task.ext.args2 ?: ''}"
    """
    ${command} ${quote(given.take(1))} \\
        ${given.size() > 1 ? '--guide-tree ' + quote(given.drop(1)) : ''} \\
        --chunk ${quote("${meta.chunk}/${meta.chunks}")} \\
        --output ${quote(prefix + '.put')} \\
        --threads ${task.cpus} \\
        ${args} ${model_args} \\
        ${meta.genetic_code ? '--genetic-code ' + quote(meta.genetic_code) : ''}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.put')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
