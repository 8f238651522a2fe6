"""The maximum-likelihood tree of a DAG, with support that counts both site sampling and alignment uncertainty."""
