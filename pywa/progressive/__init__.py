"""Guide trees, and merging along them by posterior or by score."""
