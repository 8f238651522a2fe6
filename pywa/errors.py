"""The errors that pywa raises on purpose. Each message names the cause and the remedy."""

import errno

# The exit status is that of bad input, so Galaxy and the pipeline know by these opening words to retry with more.
NO_MEMORY = "not enough memory"


class PywaError(Exception):
    """Base of every error that is reported without a traceback."""


class InputError(PywaError, ValueError):
    """A file, sequence or value cannot be used."""


class LimitError(PywaError):
    """The job is past a size limit, or cannot fit in memory."""


class UsageError(PywaError, ValueError):
    """Options are out of range or contradict each other."""


def message_of(error: Exception) -> str:
    """A fork or a mapping that finds no memory raises an OSError."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return f"{NO_MEMORY}. Run it with more, or on less input."
    return str(error)
