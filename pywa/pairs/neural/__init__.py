"""The pair model whose weights come from a network."""
