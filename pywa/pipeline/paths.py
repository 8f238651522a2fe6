"""The files that a job reads, which no output may replace."""

import os
from collections.abc import Sequence

from pywa.pipeline.options import OPTIONS, Options
from pywa.pipeline.values import FILE


def model_files(model: str | None) -> list[str]:
    """Return the PAML file that a substitution model starts with, if it does."""
    matrix = (model or "").partition("+")[0]
    return [matrix] if os.path.isfile(matrix) else []


def paths_read(inputs: Sequence[str], options: Options) -> list[str]:
    """Return the files and folders that the inputs and options name."""
    given = (getattr(options, name) for name, option in OPTIONS.items() if option.values is FILE)
    values = (one for value in given for one in (value if isinstance(value, list) else [value]))
    return [*inputs, *(value for value in values if isinstance(value, str)), *model_files(options.model)]
