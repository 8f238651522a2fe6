"""Alignments made ready for other programs: filtered, trimmed, in codon columns, or as replicates."""
