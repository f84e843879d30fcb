"""Equations, their readers, and their compiled form."""
