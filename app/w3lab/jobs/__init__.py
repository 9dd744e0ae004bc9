"""Computation in other processes, shared fairly between visitors."""
