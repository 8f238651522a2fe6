def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process IQTREE {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'iqtree'
    label 'process_single'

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
    for alignment in ${quote(alignments)}; do
        iqtree2 -s "\$alignment" --prefix search -redo -quiet -T ${task.cpus} ${model} ${args}
        cat search.treefile >> trees.nwk
    done

    printf '"%s":\\n    iqtree: %s\\n' '${task.process}' "\$(iqtree2 --version | grep -o 'version [0-9.]*' | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    """
    touch trees.nwk
    touch versions.yml
    """
}
