// Help and parameter checks, read from nextflow_schema.json without a plugin.

def schemaGroups() {
    return new groovy.json.JsonSlurper().parseText(file("${projectDir}/nextflow_schema.json").text)['$defs'].values()
}

// What the pipeline must know of each sampler. `options` are those of its own that are parameters here.
def samplers() {
    return new groovy.json.JsonSlurper().parseText(file("${projectDir}/conf/samplers.json").text)
}

def chosenSampler() {
    return samplers()[params.method.toString()]
}

def isSet(name) {
    return params[name] != null && params[name].toString() != 'false'
}

def helpText() {
    def groups = schemaGroups().collect { group ->
        def lines = group['properties'].collect { name, rule ->
            def choices = rule['enum'] ? " (${rule['enum'].join(', ')})" : ''
            def fallback = rule.containsKey('default') ? " [${rule['default']}]" : ''
            "  --${name.padRight(18)} ${rule.description}${choices}${fallback}"
        }
        "${group.title}\n${lines.join('\n')}\n"
    }
    return "Usage: nextflow run main.nf --input FILE|'GLOB'|SHEET.csv --outdir DIR [-profile NAME]\n\n${groups.join('\n')}"
}

// Values are compared as text, because the strict parser leaves command-line values as text.
def problemWith(value, rule) {
    def text = value.toString()
    if (rule.type == 'boolean') {
        return text in ['true', 'false'] ? null : 'true or false'
    }
    if (value instanceof Boolean) {
        return 'given a value'
    }
    if (rule['enum'] && !(text in rule['enum'])) {
        return "one of ${rule['enum'].join(', ')}"
    }
    if (rule.type in ['integer', 'number']) {
        if (!(rule.type == 'integer' ? text.isBigInteger() : text.isBigDecimal())) {
            return rule.type == 'integer' ? 'a whole number' : 'a number'
        }
        if (rule.containsKey('minimum') && text.toBigDecimal() < rule.minimum) {
            return "at least ${rule.minimum}"
        }
        if (rule.containsKey('maximum') && text.toBigDecimal() > rule.maximum) {
            return "at most ${rule.maximum}"
        }
    }
    return rule.pattern && !(text ==~ rule.pattern) ? "like '${rule['default']}'" : null
}

def conflicts() {
    def own_options = samplers().values().collectMany { sampler -> sampler.options }.unique()
    def problems = own_options.collect { option ->
        def methods = samplers().findAll { _name, sampler -> option in sampler.options }.keySet()
        isSet(option) && !(params.method.toString() in methods) ? "--${option} needs --method ${methods.join(' or ')}" : null
    }
    if (isSet('orient') && isSet('no_screen')) {
        problems << '--orient needs the screening. Leave out --no_screen'
    }
    if (isSet('mask_stops') && !isSet('codons')) {
        problems << '--mask_stops needs --codons'
    }
    ['infer_tree', 'iqtree_replicates', 'concatenate'].findAll { name -> isSet(name) && isSet('fsa_chunks') }.each { name ->
        problems << "--${name} needs samples, and --fsa_chunks draws none"
    }
    def samples_every_row = isSet('fsa_chunks') || params.sample_tasks.toString() != '1' || chosenSampler()?.first_counts_chains
    ['backbone', 'add_chunks'].findAll { name -> isSet(name) && samples_every_row }.each { name ->
        problems << "--${name} does not go with --fsa_chunks, --sample_tasks or --method matrix, which take every row"
    }
    if (isSet('paralogs') && !isSet('concatenate')) {
        problems << '--paralogs needs --concatenate'
    }
    if (isSet('iqtree_args') && !isSet('iqtree_replicates')) {
        problems << '--iqtree_args needs --iqtree_replicates'
    }
    return problems
}

def checkParameters() {
    def rules = schemaGroups().collectEntries { group -> group['properties'] }
    def problems = params.collect { name, value ->
        if (!rules.containsKey(name)) {
            return "--${name} is not a parameter"
        }
        def problem = value == null ? null : problemWith(value, rules[name])
        return problem ? "--${name} must be ${problem}, not '${value}'" : null
    }
    problems.addAll(conflicts())
    if (!params.input) {
        problems << '--input is required'
    }
    if (workflow.containerEngine && !params.container) {
        problems << '--container must name the image that you built (see docs/containers.md)'
    }
    if (problems.any()) {
        error("${problems.findAll().join('\n')}\nRun with --help to see the parameters.")
    }
}
