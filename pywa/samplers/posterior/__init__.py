"""Alignments drawn from pair posteriors."""
