def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

process COLLECT_FAMILIES {
    label 'pywa'
    label 'process_low'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(outcomes), path(batches, stageAs: 'batch*/*'), val(aligned_ids), path(alignments, stageAs: 'aligned*/*')
    path species_map, stageAs: 'species_map/*'

    output:
    path 'all/*', type: 'file', emit: overview
    path 'messages.txt', emit: messages
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def listed = species_map ? '--species-map ' + quote(species_map) : ''
    def staged = (alignments instanceof Collection ? alignments : [alignments]).iterator()
    def copies = aligned_ids.collect { id -> "mkdir ${quote('all/' + id)}; cp ${quote([staged.next().toString(), 'all/' + id + '/alignment.fasta'])}" }
    def failures = outcomes.findAll { one -> one.error }.collect { one -> "note_failure ${quote(['all/' + one.id, one.error])}" }
    """
    # All in one folder, as they will be published, so that the page's links hold there.
    mkdir all
    shopt -s nullglob
    for folder in batch*/*/*/; do
        ln -s "../\${folder%/}" all/
    done
    note_failure() {
        [ -e "\$1" ] || { mkdir "\$1"; printf '%s\\n' "\$2" > "\$1/error.txt"; }
    }
    ${(copies + failures).join('\n    ')}

    # Its status is 1 if any family failed.
    pywa batch --collect all --output all --threads ${task.cpus} ${listed} ${args} 2> messages.txt || { status=\$?; [ \$status -eq 1 -a -e all/families.html ] || { cat messages.txt >&2; exit \$status; }; }
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    """
    mkdir all
    touch messages.txt
    printf '%s\\t%s\\n' id status ${quote(outcomes.collectMany { one -> [one.id, one.error ? 'failed' : 'stub'] })} > all/families.tsv
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
