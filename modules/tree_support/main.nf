def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

def repeated(flag, files) {
    def list = files instanceof Collection ? files : [files]
    return list.collect { path -> "${flag} ${quote(path)}" }.join(' ')
}

process TREE_SUPPORT {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(tree, stageAs: 'tree*/*'), path(replicates, stageAs: 'replicates*/*'), path(sequences, stageAs: 'sequences*/*')

    output:
    tuple val(meta), path('*.nwk'), emit: tree
    tuple val(meta), path('*.splits.tsv'), emit: splits
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    tree-support ${quote(replicates)} \\
        --tree ${quote(tree)} \\
        ${repeated('--sequences', sequences)} \\
        --output ${quote(prefix + '.nwk')} \\
        --splits ${quote(prefix + '.splits.tsv')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.nwk')}
    touch ${quote(prefix + '.splits.tsv')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
