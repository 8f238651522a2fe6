"""How other programs respell and shorten the names of sequences."""

import re
from collections.abc import Sequence

# PHYLIP keeps 10 characters, MAFFT's Clustal output 15 and ClustalW 30. A shorter name was not cut: s1 is not s10.
_SHORTEST_CUT = 10
# Newick's marks, and those that codeml refuses besides.
_REFUSED_IN_NAMES = re.compile(r"""[()\[\]{}'":;,#$=]""")


def simplified(name: str) -> str:
    """Programs turn spaces and punctuation into underscores."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def is_cut_from(short: str, whole: str) -> bool:
    """Of two simplified names."""
    return len(short) >= _SHORTEST_CUT and whole.startswith(short)


def portable_names(names: Sequence[str]) -> list[str]:
    """With '_' for spaces, as in pywa's trees, and for refused marks. A name that another has taken gets a number."""
    wanted = [_REFUSED_IN_NAMES.sub("_", "_".join(name.split())) for name in names]
    taken = {name for name, plain in zip(names, wanted, strict=True) if name == plain}
    found = []
    for name, plain in zip(names, wanted, strict=True):
        spelling = plain
        copies = 1
        while name != plain and spelling in taken:
            copies += 1
            spelling = f"{plain}_{copies}"
        taken.add(spelling)
        found.append(spelling)
    return found
