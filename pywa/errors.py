"""The errors that pywa raises on purpose. Each message names the cause and the remedy."""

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
