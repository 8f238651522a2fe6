"""Substitution-matrix sampling (Herman et al. 2015): a Markov chain over matrices, with one alignment for each."""

from pywa.samplers.matrix.sampler import MatrixSamples, sample_matrices

__all__ = ["MatrixSamples", "sample_matrices"]
