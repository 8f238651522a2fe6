"""How other programs respell the names of sequences, and the one rule for names that tree programs accept."""

import re
from collections import Counter
from collections.abc import Sequence

# PHYLIP keeps 10 characters, MAFFT's Clustal output 15 and ClustalW 30. A shorter name was not cut: s1 is not s10.
_SHORTEST_CUT = 10
# IQ-TREE replaces or refuses every other character. codeml and HyPhy read all of these.
_NOT_PORTABLE = re.compile(r"[^A-Za-z0-9_.|/-]")
# codeml fails on names of 100 characters. This leaves room for a number.
_LONGEST_PORTABLE = 88


def simplified(name: str) -> str:
    """Return the name with underscores for its spaces and punctuation, as the strictest programs write it."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def is_cut_from(short: str, whole: str) -> bool:
    """Return whether one simplified name may be the other, cut to a format's width."""
    return len(short) >= _SHORTEST_CUT and whole.startswith(short)


def portable_names(names: Sequence[str]) -> list[str]:
    """Return a spelling of each name that IQ-TREE, codeml and HyPhy all read.

    A spelling that another name has taken gets a number. The order of the names does not matter, so an alignment and
    its tree agree.
    """
    wanted = {name: _NOT_PORTABLE.sub("_", "_".join(name.split()))[:_LONGEST_PORTABLE] for name in names}
    spellings = {name: name for name, spelling in wanted.items() if spelling == name}
    taken = set(spellings)
    copies: Counter[str] = Counter()
    for name in sorted(wanted.keys() - taken):
        stem = spelling = wanted[name]
        while spelling in taken:
            copies[stem] += 1
            spelling = f"{stem}_{copies[stem] + 1}"
        taken.add(spelling)
        spellings[name] = spelling
    return [spellings[name] for name in names]
