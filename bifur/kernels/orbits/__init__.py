"""Collocation of degree 4, for cycles and connections."""
