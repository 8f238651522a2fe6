"""Sequence annealing: an alignment grown by merging columns, most probable first."""
