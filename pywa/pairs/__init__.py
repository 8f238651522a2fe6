"""From sequences to a library of match posteriors, under any pair model."""
