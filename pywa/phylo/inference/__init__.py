"""From the DAG to one tree, with support that counts both the sampling of sites and the doubt in the alignment."""
