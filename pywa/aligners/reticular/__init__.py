"""Reticular alignment (Szabó et al. 2010)."""
