"""The ways to draw many plausible alignments; `table` names them."""
