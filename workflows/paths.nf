// Operations on paths that hold on a local disk, in S3, Google Cloud Storage and Azure, and over HTTP.

def fileNamed(name) {
    return file(name.toString(), glob: false)
}

def isLocal(path) {
    return path.getScheme() == 'file'
}

// Azure's own `isDirectory()` only says whether the path was written with a last slash.
def isFolder(path) {
    return java.nio.file.Files.isDirectory(path)
}

// The visible files directly in a folder. `listFiles()` is deprecated, and old engines lack `listDirectory()`.
def filesIn(folder) {
    def found = []
    folder.eachFile { path -> found.add(path) }
    return found.findAll { path -> !path.name.startsWith('.') && !isFolder(path) }.toSorted { path -> path.name }
}

// The name without its ending, and that of its compression.
def stemOf(path) {
    return path.name.replaceAll('(?i)[.](gz|bz2|xz|zst)$', '').replaceAll('(?<=.)[.][^.]*$', '')
}

// A path as it is written in the file `origin`. Object stores take `..` for part of a name.
def seenFrom(origin, name) {
    if (name.contains('://') || name.startsWith('/')) {
        return fileNamed(name)
    }
    def path = origin.parent.resolve(name)
    return isLocal(path) ? path : path.normalize()
}

// What changes with a file. A web server need not give a time.
def stampOf(path) {
    def attributes = java.nio.file.Files.readAttributes(path, java.nio.file.attribute.BasicFileAttributes)
    return [path.toUriString(), attributes.size(), attributes.lastModifiedTime()?.toMillis()]
}

// Nextflow's staging script would let a shell expand some characters, so such files are staged from a plain copy.
def stageable(path) {
    def unsafe = '[;$*?\\[\\]{}\\n\\r\\t]'
    // Only a disk has links, and `toRealPath()` throws in S3.
    def target = isLocal(path) ? path.toRealPath() : path
    if (!java.util.regex.Pattern.compile(unsafe).matcher(target.toString() + path.name).find()) {
        return path
    }
    def files = isFolder(path) ? filesIn(path) : [path]
    def stamps = files.collect { one -> stampOf(one) }
    def home = workflow.workDir.resolve('renamed').resolve(stamps.toString().md5())
    def copy = home.resolve(path.name.replaceAll(unsafe, '_'))
    // A run that was stopped while it copied leaves no mark.
    def mark = home.resolve(copy.name + '.copied')
    if (!mark.exists()) {
        home.mkdirs()
        files.each { one -> one.copyTo(isFolder(path) ? copy.resolve(one.name) : copy) }
        mark.setText('')
    }
    return copy
}

// The tasks' own files have plain names, which are safe to stage whatever the family is called.
def publish(path, name) {
    path.copyTo(fileNamed(params.outdir).resolve(name.toString()))
}
