def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process SCORE_CONFIDENCE {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(inputs, stageAs: 'inputs*/*'), path(alignment, stageAs: 'alignment*/*')

    output:
    tuple val(meta), path('*.columns.tsv'), emit: columns
    tuple val(meta), path('*.residues.tsv'), emit: residues
    tuple val(meta), path('*.sequences.tsv'), emit: sequences
    tuple val(meta), path('*.trimmed.fasta'), emit: trimmed
    tuple val(meta), path('*.map.tsv'), emit: column_map
    tuple val(meta), path('*.filtered.fasta'), emit: filtered
    path 'versions.yml', emit: versions
    tuple val(meta), path('*.masked.fasta'), emit: masked, optional: true
    tuple val(meta), path('*.weights.txt'), emit: weights, optional: true
    tuple val(meta), path('*.weighted.fasta'), emit: weighted, optional: true
    tuple val(meta), path('*.jalview.txt'), emit: jalview, optional: true
    tuple val(meta), path('*.sto'), emit: stockholm, optional: true
    tuple val(meta), path('*.sites.tsv'), emit: sites

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    score-confidence ${quote(inputs)} \\
        --alignment ${quote(alignment)} \\
        --output ${quote(prefix + '.columns.tsv')} \\
        --residues ${quote(prefix + '.residues.tsv')} \\
        --sequences ${quote(prefix + '.sequences.tsv')} \\
        --trimmed ${quote(prefix + '.trimmed.fasta')} \\
        --column-map ${quote(prefix + '.map.tsv')} \\
        --filtered ${quote(prefix + '.filtered.fasta')} \\
        --sites ${quote(prefix + '.sites.tsv')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.columns.tsv')}
    touch ${quote(prefix + '.residues.tsv')}
    touch ${quote(prefix + '.sequences.tsv')}
    touch ${quote(prefix + '.trimmed.fasta')}
    touch ${quote(prefix + '.map.tsv')}
    touch ${quote(prefix + '.filtered.fasta')}
    touch ${quote(prefix + '.sites.tsv')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
