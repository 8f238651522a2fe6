"""Burn-in, thinning and a cap on the number of samples."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pywa.arguments import number, whole_number
from pywa.errors import InputError, UsageError
from pywa.samples import Batch, Replay, Samples

_SPOOL_MEMORY = 1 << 22
_MOST_SAMPLES = 1 << 62  # more than any file has, and within numpy's integers


def counted(batches: Iterable[Batch]) -> tuple[int, Iterator[Batch]]:
    """Return the number of samples, and the samples again. They wait on disk, so a pipe can be counted too."""
    import tempfile

    spool = tempfile.SpooledTemporaryFile(_SPOOL_MEMORY)
    shapes = []
    for batch in batches:
        spool.write(batch.widths.tobytes() + batch.masks.tobytes())
        shapes.append((len(batch), batch.masks.shape))

    def replay() -> Iterator[Batch]:
        with spool:
            spool.seek(0)
            for count, shape in shapes:
                widths = np.frombuffer(spool.read(8 * count), np.int64)
                yield Batch(np.frombuffer(spool.read(8 * math.prod(shape)), np.uint64).reshape(shape), widths)

    return sum(count for count, _ in shapes), replay()


@dataclass(frozen=True)
class Selection:
    """Drop `burn_in` samples (a share of them if below 1), keep every `thin`-th, and stop at `max_samples`."""

    burn_in: float = 0
    thin: int = 1
    max_samples: int | None = None

    def __post_init__(self) -> None:
        burn_in = number(self.burn_in, "burn_in")
        if not (0 <= burn_in < 1 or (burn_in >= 1 and burn_in.is_integer())):
            raise UsageError(f"a burn-in of {self.burn_in} is neither a count nor a fraction below 1.")
        object.__setattr__(self, "thin", whole_number(self.thin, "the thinning", least=1))
        if self.max_samples is not None:
            object.__setattr__(self, "max_samples", whole_number(self.max_samples, "the number to keep", least=1))

    @property
    def keeps_all(self) -> bool:
        return self == Selection()

    def skipped(self, total: int) -> int:
        # The nudge keeps 0.29 of 100 from rounding down to 28.
        return int(self.burn_in if self.burn_in >= 1 else self.burn_in * total + 1e-9)

    def of_range(self, total: int, source: str, things: str, option: str) -> range:
        """Return the kept indices among `total`; refuses to keep none."""
        kept = range(self.skipped(total), total, self.thin)[: self.max_samples]
        if not kept:
            raise InputError(
                f"{source}: a burn-in of {self.skipped(total)} leaves none of its {total} {things}. Lower {option}."
            )
        return kept

    def apply(self, samples: Samples) -> Samples:
        return samples if self.keeps_all else replace(samples, batches=Replay(lambda: self._batches(samples)))

    def _batches(self, samples: Samples) -> Iterator[Batch]:
        total, batches = counted(samples.batches) if 0 < self.burn_in < 1 else (0, samples.batches)
        first = min(self.skipped(total), _MOST_SAMPLES)
        thin = min(self.thin, _MOST_SAMPLES)
        end = math.inf if self.max_samples is None else first + thin * (self.max_samples - 1) + 1
        seen = 0
        for batch in batches:
            index = np.arange(seen, seen + len(batch))
            seen += len(batch)
            if kept := batch.select((index >= first) & (index < end) & ((index - first) % thin == 0)):
                yield kept
            if seen >= end:
                return
        self.of_range(seen, samples.source, "samples", "--burn-in")  # refuses to keep none
