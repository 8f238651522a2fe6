"""Coding DNA: its frames, and alignments that keep them."""
