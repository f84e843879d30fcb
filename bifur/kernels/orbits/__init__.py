"""Gauss collocation of degree 4 for periodic orbits."""
