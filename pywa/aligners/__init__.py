"""One aligner for each paper."""
