"""Maximum-likelihood tree search (NNI, SPR) and RELL bootstrap support on one alignment, in single precision."""
