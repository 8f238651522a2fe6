def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process ALIGN_FSA {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(sequences, stageAs: 'sequences*/*'), path(posteriors, stageAs: 'posteriors*/*')

    output:
    tuple val(meta), path('*.aligned.fasta'), emit: alignment
    tuple val(meta), path('*.reliability.tsv'), emit: reliability
    tuple val(meta), path('*.html'), emit: report
    path 'versions.yml', emit: versions
    tuple val(meta), path('*.residues.tsv'), emit: residues, optional: true

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    align-fsa ${quote(sequences)} \\
        ${posteriors ? '--posteriors ' + quote(posteriors) : ''} \\
        --output ${quote(prefix + '.aligned.fasta')} \\
        --columns ${quote(prefix + '.reliability.tsv')} \\
        --report ${quote(prefix + '.html')} \\
        --threads ${task.cpus} \\
        ${args} \\
        ${meta.genetic_code ? '--genetic-code ' + quote(meta.genetic_code) : ''}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.aligned.fasta')}
    touch ${quote(prefix + '.reliability.tsv')}
    touch ${quote(prefix + '.html')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
