def quote(words) {
    def list = words instanceof Collection ? words : [words]
    return list.collect { word -> "'" + word.toString().replace("'", "'\"'\"'") + "'" }.join(' ')
}

// Files are staged one by one and then put in their folders, since a container cannot follow the links in a staged folder.
def linking(names, files) {
    def staged = files instanceof Collection ? files.toList() : [files]
    def folders = names.findAll { name -> name.contains('/') }.collect { name -> 'named/' + name.tokenize('/').first() }.toSet().toSorted()
    def links = [staged, names].transpose().collect { path, name -> "ln -s \"\$PWD\"/${quote(path)} ${quote('named/' + name)}" }
    return ["mkdir ${quote(['named'] + folders)}"] + links
}

process LIST_FAMILIES {
    tag "${meta.id.toString().replaceAll('[^A-Za-z0-9_.-]', '_')}"
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'

    input:
    tuple val(meta), val(names), path(files, stageAs: 'inputs*/*')

    output:
    tuple val(meta), path('*.families.tsv'), emit: families
    path 'versions.yml', emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    ${linking(names, files).join('\n    ')}
    (cd named && pywa list-families ./* --output ${quote('../' + prefix + '.families.tsv')} --threads ${task.cpus} ${args})

    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """

    stub:
    def prefix = './' + (task.ext.prefix ?: meta.id)
    """
    printf '%s\\t%s\\n' path input_type ${quote(names.collectMany { name -> ['./' + name, 'sequences'] })} > ${quote(prefix + '.families.tsv')}
    printf '"%s":\\n    pywa: %s\\n' '${task.process}' "\$(pywa --version | cut -d ' ' -f 2)" > versions.yml
    """
}
