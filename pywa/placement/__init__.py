"""Adds sequences to an alignment, each on its own, by the posteriors of a profile HMM."""
