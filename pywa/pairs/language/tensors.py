"""Reads the tensors of a .safetensors file.

The format's own library calls statx, which never returns inside an image that Apptainer mounts with conda-forge's
libfuse 3.18.
"""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def tensor_reader(path: Path) -> Callable[[str], NDArray[np.float32]]:
    """Return a function that reads a tensor of 32-bit floats by its name. The file must have passed its checksum."""
    with path.open("rb") as stream:
        header = json.loads(stream.read(int.from_bytes(stream.read(8), "little")))
        body = stream.tell()

    def read(name: str) -> NDArray[np.float32]:
        start, end = header[name]["data_offsets"]
        return np.fromfile(path, "<f4", (end - start) // 4, offset=body + start).reshape(header[name]["shape"])

    return read
