"""How other programs respell and shorten the names of sequences."""

import re

# PHYLIP keeps 10 characters, MAFFT's Clustal output 15 and ClustalW 30. A shorter name was not cut: s1 is not s10.
_SHORTEST_CUT = 10


def simplified(name: str) -> str:
    """Programs turn spaces and punctuation into underscores."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def is_cut_from(short: str, whole: str) -> bool:
    """Of two simplified names."""
    return len(short) >= _SHORTEST_CUT and whole.startswith(short)
