def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process SAMPLE_ALIGNMENTS {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(sequences, stageAs: 'sequences*/*')

    output:
    tuple val(meta), path('*.efa.gz'), emit: samples
    path 'versions.yml', emit: versions
    tuple val(meta), path('*.sequences.tsv'), path('*.sampling.json'), emit: notes
    tuple val(meta), path('*.trace.tsv'), emit: trace, optional: true
    tuple val(meta), path('*.matrices.tsv'), emit: matrices, optional: true

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    def files = sequences instanceof Collection ? sequences.toList() : [sequences]
    """
    sample-alignments ${quote(files.take(1))} \\
        ${files.size() > 1 ? '--guide-tree ' + quote(files.drop(1)) : ''} \\
        --sequence-table ${quote(prefix + '.sequences.tsv')} \\
        --summary ${quote(prefix + '.sampling.json')} \\
        --output ${quote(prefix + '.efa.gz')} \\
        ${meta.count ? "--first ${quote(meta.first ?: 1)} --samples ${quote(meta.count)}" : ''} \\
        --threads ${task.cpus} \\
        ${args} \\
        ${meta.genetic_code ? '--genetic-code ' + quote(meta.genetic_code) : ''}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.efa.gz')}
    touch ${quote(prefix + '.sequences.tsv')}
    touch ${quote(prefix + '.sampling.json')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
