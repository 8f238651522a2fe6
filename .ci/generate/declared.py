"""What both platforms take from an option's declaration."""

from pywa.pipeline.options import Option
from pywa.pipeline.values import FILE

NOTICE = ".ci/generate writes this file from the options in pywa/pipeline/options.py and pywa/cli/job_options.py."


def is_plain(option: Option) -> bool:
    """A file must be staged or given a datatype, so its parameter is written by hand."""
    return option.values is not FILE


def capitalized(text: str) -> str:
    return text[0].upper() + text[1:]


def description_of(option: Option) -> str:
    """Return the help without a last note of the default, which both platforms show themselves."""
    return capitalized(option.help.removesuffix(f" (default {option.default})"))
