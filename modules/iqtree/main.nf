def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

// The shell's words for the newest IQ-TREE on the PATH. An `iqtree` beside a numbered one may be version 1.
def findIqtree() {
    return 'command -v iqtree3 || command -v iqtree2 || echo iqtree'
}

process IQTREE {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'iqtree'
    label 'process_single'
    conda 'bioconda::iqtree=3.1.3'
    container 'quay.io/biocontainers/iqtree:3.1.3--h8471819_0'

    input:
    tuple val(meta), path(alignments, stageAs: 'alignments*/*')

    output:
    tuple val(meta), path('trees.nwk'), emit: trees
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def model = meta.model ? "-m ${quote(meta.model)}" : ''
    """
    iqtree=\$(${findIqtree()})
    for alignment in ${quote(alignments)}; do
        "\$iqtree" -s "\$alignment" -pre search -redo -quiet -nt ${task.cpus} ${model} ${args}
        cat search.treefile >> trees.nwk
    done

    printf '"%s":\\n    iqtree: %s\\n' '${task.process}' "\$("\$iqtree" -version | grep -o 'version [0-9.]*' | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    """
    touch trees.nwk
    touch versions.yml
    """
}
