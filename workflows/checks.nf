// Before any family starts, one task sees that pywa runs where the tasks will: on the nodes, or in the image.

include { findIqtree } from '../modules/iqtree/main.nf'
include { isSet } from './parameters.nf'

// A failure is a result here, so that the run can end with a few plain lines. So it must not be cached.
process CHECK_PYWA {
    label 'pywa'
    label 'process_single'
    conda 'pyweavealign=0.2.0'
    container 'pywa.localhost/pyweavealign:0.2.0'
    cache false

    output:
    tuple path('failure.txt'), val("${task.container ?: ''}"), val("${task.executor}")

    script:
    """
    printf '>a\\nMKW\\n>b\\nMKW\\n' > pair.fasta
    touch failure.txt
    pywa count-paths pair.fasta --threads 1 > messages.txt 2>&1 || { echo 'no message'; cat messages.txt; } | tail -n 1 > failure.txt
    """

    stub:
    """
    touch failure.txt
    """
}

process CHECK_IQTREE {
    label 'iqtree'
    label 'process_single'
    conda 'bioconda::iqtree=3.1.3'
    container 'quay.io/biocontainers/iqtree:3.1.3--h8471819_0'
    cache false

    output:
    path 'failure.txt'

    script:
    """
    touch failure.txt
    "\$(${findIqtree()})" -version > messages.txt 2>&1 || { echo 'no message'; cat messages.txt; } | tail -n 1 > failure.txt
    """

    stub:
    """
    touch failure.txt
    """
}

// Only a task knows its image, which a config file may set by label or by name.
def judgePywa(failure, image, executor) {
    def has_containers = workflow.containerEngine || executor in ['awsbatch', 'azurebatch', 'google-batch', 'google-lifesciences', 'k8s']
    if (workflow.containerEngine && !image) {
        error('--container, or process.container in a config file, must name the image that you built (see docs/install.md)')
    }
    if (isSet('container') && !has_containers) {
        log.warn('--container has no effect, and the tasks run on the host. Add -profile docker, podman, singularity or apptainer')
    }
    else if (isSet('container') && !image.contains(params.container.toString().tokenize('/').last().tokenize(':@').first())) {
        log.warn("--container has no effect, since a config file names the image ${image}")
    }
    if (failure) {
        def remedy = has_containers
            ? "Check that ${image} is pywa's image (see docs/install.md)."
            : "Start Nextflow through ${projectDir}/env.sh, or install pywa with 'pip install ${projectDir}' so that it is on the tasks' PATH, or use a container profile."
        error("pywa does not run where the tasks do: ${failure}\n${remedy}")
    }
    return true
}

def judgeIqtree(failure) {
    if (failure) {
        error("--iqtree_replicates needs IQ-TREE: ${failure}\nPut iqtree3, iqtree2 or iqtree on the tasks' PATH, or use a container or conda profile (see docs/platforms.md).")
    }
    return true
}

// It emits once, if all is well.
workflow CHECKS {
    main:
    has_pywa = CHECK_PYWA().map { failure, image, executor -> judgePywa(failure.text.trim(), image.toString(), executor.toString()) }
    has_iqtree = isSet('iqtree_replicates') ? CHECK_IQTREE().map { failure -> judgeIqtree(failure.text.trim()) } : channel.of(true)

    emit:
    has_pywa.combine(has_iqtree)
}
