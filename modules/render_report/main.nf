def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

def repeated(flag, files) {
    def list = files instanceof Collection ? files : [files]
    return list.collect { path -> "${flag} ${quote(path)}" }.join(' ')
}

process RENDER_REPORT {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(inputs, stageAs: 'inputs*/*'), path(trees, stageAs: 'trees*/*'), path(reference, stageAs: 'reference*/*')

    output:
    tuple val(meta), path('*.html'), emit: report
    path 'versions.yml', emit: versions
    tuple val(meta), path('*.{svg,png}'), emit: figure, optional: true

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    render-report ${quote(inputs)} \\
        ${repeated('--trees', trees)} \\
        ${repeated('--reference', reference)} \\
        --output ${quote(prefix + '.html')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.html')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
