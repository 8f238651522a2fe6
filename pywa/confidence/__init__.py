"""How far an alignment can be trusted, and what to do about it."""
