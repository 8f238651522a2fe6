"""Tree types, Newick, neighbour joining, UPGMA and rooting."""
