"""The language models that pywa has a head for. It imports no numpy, so that `--help` answers at once."""

from typing import NamedTuple

AUTO, NONE = "auto", "none"


class Checkpoint(NamedTuple):
    """Where a model's weights are on Hugging Face, and their size and digest. Its head reads the layers `taps`."""

    name: str
    repository: str
    revision: str
    size: int
    sha256: str
    taps: tuple[int, ...]


_CHECKPOINTS = (
    Checkpoint(
        name="esm2-35M",
        repository="facebook/esm2_t12_35M_UR50D",
        revision="6fbf070e65b0b7291e7bbcd451118c216cff79d8",
        size=136_008_798,
        sha256="e35647818e0e064351d4531ed480d225a002567b4b2b93ad3a9246d753150fc0",
        taps=(6, 9, 12),
    ),
    Checkpoint(
        name="esm2-150M",
        repository="facebook/esm2_t30_150M_UR50D",
        revision="a695f6045e2e32885fa60af20c13cb35398ce30c",
        size=595_257_706,
        sha256="c3f1da8aea53bddd32c246c86168c23b9fd72341fb9db9a94436f855f5053566",
        taps=(18, 24, 30),
    ),
)
MODELS = {checkpoint.name: checkpoint for checkpoint in _CHECKPOINTS}
DEFAULT_MODEL = "esm2-35M"


def checkpoint_named(word: str) -> Checkpoint | None:
    """Return the model with this name, size or repository, in any letter case.

    >>> {checkpoint_named(word).name for word in ("35m", "esm2_t12_35M_UR50D", "facebook/esm2_t12_35M_UR50D")}
    {'esm2-35M'}
    """
    for checkpoint in MODELS.values():
        name, repository = checkpoint.name.lower(), checkpoint.repository.lower()
        if word.lower() in (name, name.rpartition("-")[2], repository, repository.rpartition("/")[2]):
            return checkpoint
    return None
