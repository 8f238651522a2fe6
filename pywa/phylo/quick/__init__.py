"""Likelihoods in single precision, for fitting a tree to one alignment in milliseconds."""
