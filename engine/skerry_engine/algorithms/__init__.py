"""The algorithms, each ask and tell over arrays."""
