"""FSA (Bradley et al. 2009)."""
