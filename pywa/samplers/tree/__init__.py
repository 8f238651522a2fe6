"""Alignments drawn under a tree and an indel process. docs/tree-sampler.md has the model."""
