"""Alignments drawn under a tree and an indel process. docs/methods.md has the model."""
