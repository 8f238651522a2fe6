"""The whole job of `pywa run`: from input files to a folder of results."""
