def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

def repeated(flag, files) {
    def list = files instanceof Collection ? files : [files]
    return list.collect { path -> "${flag} ${quote(path)}" }.join(' ')
}

process TREE_MARGINALS {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(inputs, stageAs: 'inputs*/*'), path(trees, stageAs: 'trees*/*')

    output:
    tuple val(meta), path('*.topologies.tsv'), emit: topologies
    tuple val(meta), path('*.trees.tsv'), emit: per_tree
    tuple val(meta), path('*.splits.tsv'), emit: splits
    tuple val(meta), path('*.nwk'), emit: best_tree
    path 'versions.yml', emit: versions
    tuple val(meta), path('*.samples.tsv'), emit: per_sample, optional: true
    tuple val(meta), path('*.model.txt'), emit: fitted_model, optional: true

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    tree-marginals ${quote(inputs)} \\
        ${repeated('--trees', trees)} \\
        --output ${quote(prefix + '.topologies.tsv')} \\
        --per-tree ${quote(prefix + '.trees.tsv')} \\
        --splits ${quote(prefix + '.splits.tsv')} \\
        --best-tree ${quote(prefix + '.nwk')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.topologies.tsv')}
    touch ${quote(prefix + '.trees.tsv')}
    touch ${quote(prefix + '.splits.tsv')}
    touch ${quote(prefix + '.nwk')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
