"""The stages of `pywa run` in order, from the input to a `Result` and its files."""
