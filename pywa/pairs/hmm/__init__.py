"""The generative pair-HMM of ProbCons and FSA."""
