"""Whole diagrams: the search for branches, their names, and their regimes."""
