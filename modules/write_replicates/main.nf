def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process WRITE_REPLICATES {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(inputs, stageAs: 'inputs*/*')

    output:
    tuple val(meta), path('*.replicates/concatenated.fasta'), emit: concatenated
    tuple val(meta), path('*.replicates/replicate-*.fasta'), emit: replicates, optional: true
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    write-replicates ${quote(inputs)} \\
        --output ${quote(prefix + '.replicates')} \\
        --threads ${task.cpus} \\
        ${args} \\
        ${meta.genetic_code ? '--genetic-code ' + quote(meta.genetic_code) : ''}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    mkdir ${quote(prefix + '.replicates')}
    touch ${quote(prefix + '.replicates')}/{concatenated,replicate-0001,replicate-0002}.fasta
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
