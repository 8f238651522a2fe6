def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

def repeated(flag, files) {
    def list = files instanceof Collection ? files : [files]
    return list.collect { path -> "${flag} ${quote(path)}" }.join(' ')
}

process PYWA_RUN {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(inputs, stageAs: 'inputs*/*'), path(trees, stageAs: 'trees*/*'), path(reference, stageAs: 'reference*/*')

    output:
    tuple val(meta), path('*.pywa', type: 'dir'), emit: results
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    pywa run ${quote(inputs)} \\
        ${repeated('--trees', trees)} \\
        ${repeated('--reference', reference)} \\
        --output ${quote(prefix + '.pywa')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    mkdir ${quote(prefix + '.pywa')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
