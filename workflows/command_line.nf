// What the user typed, where Nextflow's `params` have lost it.

// Nextflow quotes and escapes the command line that it records, but not so that it can be split again.
def bare(text) {
    return text.replaceAll("['\\\\]", '')
}

// Before the strict parser, Nextflow turns 007 into 7, 1.10 into 1.1 and TRUE into true.
def asTyped(name) {
    def value = params[name]
    if (value == null || value instanceof CharSequence) {
        return value?.toString()
    }
    def typed = workflow.commandLine.findAll(" --${name}[ =](-?[0-9.]+|(?i:true|false))(?= |\$)") { _whole, word -> word }
    return typed ? typed.last() : null
}

// A shell expands an unquoted glob, and Nextflow gives the parameter only the first of the words.
def followInput(words) {
    return bare(workflow.commandLine).replace(' --input=', ' --input ').contains(bare(([' --input', asTyped('input')] + words).join(' ')))
}

// Whether a parameter comes from the command line or its -params-file, and not from a config file.
def isFromUser(name) {
    def files = workflow.commandLine.findAll(' -params-file[ =](\\S+)') { _whole, word -> file(bare(word), glob: false) }
    def in_file = files.findAll { path -> path.exists() }.collectMany { path -> path.text.findAll('([\\w-]+)["\']? *:') { _whole, key -> key } }
    def typed = workflow.commandLine.findAll(" '?--([\\w-]+)") { _whole, word -> word }
    return (typed + in_file).any { word -> spelling(word) == spelling(name) }
}

// Nextflow renames burn-in to burnIn.
def spelling(name) {
    return name.toLowerCase().replaceAll('[-_]', '')
}
