"""Lattices with edges: strips and flakes."""
