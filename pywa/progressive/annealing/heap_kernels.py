"""A binary heap in two arrays, and the sort made from it. No key is above that of its parent, at (place - 1) // 2."""

from pywa.jit import Doubles, Ints, device


@device
def _sift_down(keys: Doubles, items: Ints, place: int, size: int) -> None:
    """Restore the heap where only the key at `place` may be too low."""
    key, item = keys[place], items[place]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[child + 1] > keys[child]  # the higher of the two, without a branch
        if keys[child] <= key:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = key, item


@device
def push(keys: Doubles, items: Ints, size: int, key: float, item: int) -> None:
    """The heap grows to `size` + 1."""
    place = size
    while place:
        parent = (place - 1) >> 1
        if keys[parent] >= key:
            break
        keys[place], items[place] = keys[parent], items[parent]
        place = parent
    keys[place], items[place] = key, item


@device
def drop_top(keys: Doubles, items: Ints, size: int) -> None:
    """The heap shrinks to `size` - 1."""
    last = size - 1
    keys[0], items[0] = keys[last], items[last]
    _sift_down(keys, items, 0, last)


@device
def sort(keys: Doubles, items: Ints) -> None:
    """Both by rising key, in place."""
    for place in range(len(keys) // 2 - 1, -1, -1):
        _sift_down(keys, items, place, len(keys))
    for end in range(len(keys) - 1, 0, -1):
        keys[0], keys[end] = keys[end], keys[0]
        items[0], items[end] = items[end], items[0]
        _sift_down(keys, items, 0, end)
