def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

def repeated(flag, files) {
    def list = files instanceof Collection ? files : [files]
    return list.collect { path -> "${flag} ${quote(path)}" }.join(' ')
}

process SCORE_AMA {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(tests, stageAs: 'tests*/*'), path(reference, stageAs: 'reference*/*'), path(samples, stageAs: 'samples*/*')

    output:
    tuple val(meta), path('*.accuracy.tsv'), emit: scores
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    score-ama ${quote(tests)} \\
        --reference ${quote(reference)} \\
        ${repeated('--samples', samples)} \\
        --output ${quote(prefix + '.accuracy.tsv')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.accuracy.tsv')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
