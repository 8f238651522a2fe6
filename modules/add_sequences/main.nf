def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process ADD_SEQUENCES {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), path(sequences, stageAs: 'sequences*/*'), path(alignment, stageAs: 'alignment*/*'), path(placed, stageAs: 'placed*/*')

    output:
    tuple val(meta), path('*.added.fasta'), emit: alignment
    tuple val(meta), path('*.added.tsv'), emit: sequences
    path 'versions.yml', emit: versions
    tuple val(meta), path('*.residues.tsv'), emit: residues, optional: true
    tuple val(meta), path('*.left_out.tsv'), emit: left_out, optional: true

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    add-sequences ${quote(sequences)} \\
        --alignment ${quote(alignment)} \\
        ${placed ? (placed instanceof Collection ? placed : [placed]).collect { part -> '--placed=' + quote([part]) }.join(' ') : ''} \\
        --output ${quote(prefix + '.added.fasta')} \\
        --sequences ${quote(prefix + '.added.tsv')} \\
        --threads ${task.cpus} \\
        ${args}

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    touch ${quote(prefix + '.added.fasta')}
    touch ${quote(prefix + '.added.tsv')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
