"""Progress bars, which the executables turn on for terminals."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

Item = TypeVar("Item")

enabled = False


def track(
    items: Iterable[Item], label: str, total: int | None = None, size: Callable[[Item], int] = lambda _: 1
) -> Iterator[Item]:
    if not enabled:
        yield from items
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, unit="", delay=1, leave=False) as bar:
        for item in items:
            bar.update(size(item))
            yield item


def above_bars() -> AbstractContextManager[None]:
    """For messages, which would otherwise run into a bar."""
    if not enabled:
        return nullcontext()
    from tqdm import tqdm

    return tqdm.external_write_mode()
