"""Base pairing: what tells a structural RNA from DNA, and what it says of which residues match."""
