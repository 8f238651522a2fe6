"""Tree types, Newick, and trees from distances."""
